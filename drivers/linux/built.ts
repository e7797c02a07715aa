/** Where the build put the addons, the BPF object and the threads' entries. */
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

/** In the bundle this code is itself in dist/. Tests run it from the source tree. */
const DIST = new URL(import.meta.url.endsWith('.ts') ? '../../dist/' : './', import.meta.url);

export function builtFile(name: string): string {
  return fileURLToPath(new URL(name, DIST));
}

function adviceFor({ code, message }: NodeJS.ErrnoException): string {
  const rebuild = 'Install Ashlar from git, with gcc, clang and libbpf-dev at hand: see docs/install.md.';
  if (process.platform !== 'linux') return 'It needs Linux. Elsewhere, only the commands that read files work.';
  if (code === 'MODULE_NOT_FOUND') return `It was not built. ${rebuild}`;
  if (message.includes('libbpf.so')) return 'It needs libbpf 1.0 or later (on Debian, libbpf1).';
  return `It may have been built for another processor or C library (${message.split('\n')[0]}). ${rebuild}`;
}

export function loadAddon<Addon>(name: string): Addon {
  try {
    return createRequire(import.meta.url)(builtFile(`${name}.node`));
  } catch (error) {
    throw new Error(`${name}.node cannot be loaded. ${adviceFor(error as Error)}`);
  }
}
