import { importTypeScript } from './import-typescript.mjs';

await importTypeScript(new URL('../test/fuzz/main.ts', import.meta.url));
