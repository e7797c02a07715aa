/** Where the build put the addons, the BPF object and the threads' entries. */
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

/** In the bundle this code is itself in dist/. Tests run it from the source tree. */
const DIST = new URL(import.meta.url.endsWith('.ts') ? '../../dist/' : './', import.meta.url);

export function builtFile(name: string): string {
  return fileURLToPath(new URL(name, DIST));
}

export function loadAddon<Addon>(name: string): Addon {
  return createRequire(import.meta.url)(builtFile(`${name}.node`));
}
