// Builds dist/: the TypeScript as one bundle with an entry for each process or thread, and the C.
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import * as esbuild from 'esbuild';
import { buildNative } from './build-native.mjs';

const entryPoints = {
  ashlar: 'shell/cli/host/ashlar.ts',
};

export async function build(root) {
  const outdir = join(root, 'dist');
  const { metafile } = await esbuild.build({
    absWorkingDir: root,
    entryPoints,
    outdir,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    packages: 'external',
    // Inlines constants, of which the packet path has many.
    minifySyntax: true,
    metafile: true,
    logLevel: 'warning',
  });
  for (const name of readdirSync(outdir)) {
    if (name.endsWith('.js') && !(`dist/${name}` in metafile.outputs)) rmSync(join(outdir, name));
  }
  await buildNative(root);
}
