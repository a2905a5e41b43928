// Bundles the page of `reaction web`, with its libraries, so that it loads nothing from elsewhere.
import { build } from 'esbuild';

/** Writes the page's files into a folder, and returns the paths of all that went into them. */
export async function buildPage(root, outdir) {
  const source = (name) => `src/node/web-page/${name}`;
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: [
      { in: source('main.tsx'), out: 'page' },
      { in: source('style/page.css'), out: 'page' },
      { in: source('index.html'), out: 'index' },
      { in: source('icon.svg'), out: 'icon' },
    ],
    loader: { '.html': 'copy', '.svg': 'copy' },
    outdir,
    bundle: true,
    format: 'esm',
    target: ['chrome111', 'firefox115', 'safari16.4'],
    minify: true,
    legalComments: 'none',
    metafile: true,
    logLevel: 'warning',
  });
  return Object.keys(metafile.inputs);
}
