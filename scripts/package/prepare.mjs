// npm's `prepare`: builds dist/ after an install in the checkout, for `npm pack`, and for an install from git.
import { execFileSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));
const modules = join(root, 'node_modules');
const run = (program, args, env) => execFileSync(program, args, { cwd: root, stdio: ['ignore', 2, 2], env });
const { npm_config_global, npm_config_install_links, _PACOTE_NO_PREPARE_: fromGit } = process.env;

// npm would report success, and leave a link to a temporary clone that it has deleted.
if (fromGit && npm_config_global === 'true' && npm_config_install_links !== 'true') {
  console.error('A global install from git needs the flag --install-links. Add it and run the command again.');
  process.exit(1);
}

const fresh = !existsSync(modules);
try {
  if (fresh) {
    // These settings of the outer npm would send this install elsewhere, or have it refused.
    const outer = /^npm_config_(global|location|prefix|allow_scripts|dry_run)$/i;
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !outer.test(name)));
    run('npm', ['ci', '--include=dev', '--ignore-scripts'], env);
  }
  run(process.execPath, ['scripts/build.mjs']);
} finally {
  // Bundling needs nothing compiled, but what is left uncompiled would pass for a whole install.
  if (fresh) rmSync(modules, { recursive: true, force: true });
}
