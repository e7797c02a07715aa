// Bundles the TypeScript into dist/, with an entry for each process or thread.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import * as esbuild from 'esbuild';
import { writeNotices } from './notices.mjs';

const entryPoints = {
  ashlar: 'shell/cli/host/ashlar.ts',
  'lab-server': 'shell/cli/host/lab/server.ts',
  'recovery-menu': 'shell/cli/host/recovery-menu.ts',
};

const inlineAssets = {
  name: 'inline-assets',
  setup({ onLoad }) {
    onLoad({ filter: /\/web\/pages\/asset-files\.ts$/ }, ({ path }) => {
      const folder = join(path, '../../assets');
      const files = readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]);
      return { contents: `export const ASSET_FILES = ${JSON.stringify(Object.fromEntries(files))};` };
    });
  },
};

/** The services process may read no file, so it is one plain script with its packages inside. */
function buildServices(root) {
  return esbuild.build({
    absWorkingDir: root,
    entryPoints: { services: 'os/runtime/services-main.ts' },
    outdir: join(root, 'dist'),
    bundle: true,
    format: 'iife',
    platform: 'node',
    target: 'node20',
    plugins: [inlineAssets],
    // ssh2 does without these.
    external: ['*.node', 'cpu-features'],
    // The source stays in memory for as long as the process runs.
    minifyWhitespace: true,
    minifySyntax: true,
    legalComments: 'eof',
    metafile: true,
    logLevel: 'warning',
  });
}

/** The code that packets run through, which others load as built here. */
const PACKET_PATHS = { engine: 'os/engine/engine.ts', replay: 'shell/cli/host/replay/replay.ts' };

/**
 * V8 folds a function's constants into the code that uses them, but not a module's. That is worth a quarter. And it
 * learns a field's type only if the field does not start as undefined, which is worth a tenth.
 */
function buildPacketPath(root) {
  const tsconfigRaw = { compilerOptions: { useDefineForClassFields: false, verbatimModuleSyntax: true } };
  return buildScripts(root, { 'packet-thread': 'os/runtime/packet-thread.ts', ...PACKET_PATHS }, { tsconfigRaw });
}

const onlyAppliance = {
  name: 'only-appliance',
  setup({ onResolve }) {
    onResolve({ filter: /^\.\// }, ({ path, kind, importer }) => {
      const isSubcommand = kind === 'dynamic-import' && importer.includes('/shell/cli/host/');
      return isSubcommand && path !== './appliance.ts' ? { path, external: true } : undefined;
    });
  },
};

/** `ashlar appliance` as one script, which the image holds compiled. Such a script has no import(). */
function buildAppliance(root) {
  const options = {
    // These are loaded only when they are needed. Finding a package costs the start more than its code does.
    external: ['serialport', 'gettext-parser'],
    plugins: [onlyAppliance, builtPacketPaths],
    supported: { 'dynamic-import': false },
  };
  return buildScripts(root, { appliance: entryPoints.ashlar }, { ...options, minifyWhitespace: true });
}

function buildScripts(root, scripts, options = {}) {
  return esbuild.build({
    ...options,
    absWorkingDir: root,
    entryPoints: scripts,
    outdir: join(root, 'dist'),
    outExtension: { '.js': '.cjs' },
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    banner: { js: "'use strict';\nconst ownUrl = require('node:url').pathToFileURL(__filename).href;" },
    define: { 'import.meta.url': 'ownUrl' },
    minifySyntax: true,
    logLevel: 'warning',
  });
}

const builtPacketPaths = {
  name: 'built-packet-paths',
  setup({ onResolve }) {
    onResolve({ filter: /\/(engine|replay)\.ts$/ }, ({ path, resolveDir }) => {
      const name = basename(path, '.ts');
      return join(resolveDir, path).endsWith(PACKET_PATHS[name])
        ? { path: `./${name}.cjs`, external: true }
        : undefined;
    });
  },
};

/** Users would get it without package.json's `overrides`, and so with a lodash that has known faults. */
function buildVorpal(root) {
  return esbuild.build({
    absWorkingDir: root,
    entryPoints: { vorpal: 'vorpal' },
    outdir: join(root, 'dist'),
    outExtension: { '.js': '.cjs' },
    bundle: true,
    platform: 'node',
    target: 'node20',
    minifyWhitespace: true,
    metafile: true,
    logLevel: 'error',
  });
}

const bundledVorpal = {
  name: 'bundled-vorpal',
  setup({ onResolve }) {
    onResolve({ filter: /^vorpal$/ }, () => ({ path: './vorpal.cjs', external: true }));
  },
};

export async function bundle(root) {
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
    plugins: [builtPacketPaths, bundledVorpal],
    minifySyntax: true,
    metafile: true,
    logLevel: 'warning',
  });
  const [services, vorpal] = await Promise.all([buildServices(root), buildVorpal(root)]);
  const outputs = { ...metafile.outputs, ...services.metafile.outputs };
  for (const name of readdirSync(outdir)) {
    if (name.endsWith('.js') && !(`dist/${name}` in outputs)) rmSync(join(outdir, name));
  }
  await Promise.all([buildPacketPath(root), buildAppliance(root)]);
  writeNotices(root, 'services', services.metafile);
  writeNotices(root, 'vorpal', vorpal.metafile);
}
