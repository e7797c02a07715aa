/** Ashlar's own part of the root: the bundle, its packages, the init and the public key. */
import { createPublicKey, type KeyObject } from 'node:crypto';
import { cpSync, existsSync, readdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { place, tool } from './tools.ts';

/** Of package.json's dependencies, those that only the `ashlar` command on a host uses. */
const HOST_ONLY_PACKAGES = ['cli-progress', 'tabtab'];
const HOST_ONLY_FILES = /\/vorpal\.[\w.]+$/;

/** Other systems' binaries, and what no running program reads. */
const UNNEEDED = /\/prebuilds\/(?!linux-x64)|musl|\/(test|examples|node_modules)$|\.(ts|map|cc|cpp|h)$|\/README\.md$/;

function manifestOf(folder: string): { version: string; dependencies?: Record<string, string> } {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
}

function locate(name: string, from: string): string {
  const folder = join(from, 'node_modules', name);
  if (existsSync(folder)) return realpathSync(folder);
  if (dirname(from) === from) throw new Error(`the npm package ${name} is not installed. Run "npm ci".`);
  return locate(name, dirname(from));
}

/** Returns each as "NAME VERSION". A package goes to the top, unless another version of it is there. */
function copyPackages(sources: string, layer: string): string[] {
  const atTop = new Map<string, string>();
  const listed = new Set<string>();
  const names = Object.keys(manifestOf(sources).dependencies ?? {}).filter(
    (name) => !HOST_ONLY_PACKAGES.includes(name),
  );
  const queue = names.map((name) => ({ name, neededBy: sources, under: layer }));
  for (const { name, neededBy, under } of queue) {
    const source = locate(name, neededBy);
    if (atTop.get(name) === source) continue;
    const target = join(atTop.has(name) ? under : layer, 'node_modules', name);
    if (!atTop.has(name)) atTop.set(name, source);
    cpSync(source, target, { recursive: true, filter: (path) => !UNNEEDED.test(path.slice(source.length)) });
    const { version, dependencies = {} } = manifestOf(source);
    listed.add(`${name} ${version}`);
    queue.push(...Object.keys(dependencies).map((other) => ({ name: other, neededBy: source, under: target })));
  }
  return [...listed];
}

function bundledPackages(layer: string): string[] {
  return readFileSync(join(layer, 'dist/services.licences.txt'), 'utf8').match(/(?<=^==> ).*/gm) ?? [];
}

/** It is static, as it must outlive the initramfs and a failing disk. */
async function compileInit(sources: string, output: string): Promise<void> {
  const folder = join(sources, 'images/init');
  const files = readdirSync(folder).filter((name) => name.endsWith('.c'));
  await tool([process.env.CC ?? 'gcc', '-Os', '-static', '-s', ...files, '-o', output], { cwd: folder });
}

/** Fills the folder that becomes /ashlar. Returns the npm packages in it. */
export async function makeLayer(sources: string, key: KeyObject, layer: string): Promise<string[]> {
  if (!existsSync(join(sources, 'dist/flow-cache.bpf.o'))) {
    throw new Error('the flow cache is not built. Install clang and libbpf-dev, and run "npm run build".');
  }
  cpSync(join(sources, 'dist'), join(layer, 'dist'), {
    recursive: true,
    filter: (path) => !HOST_ONLY_FILES.test(path),
  });
  for (const name of ['package.json', 'LICENSE', 'etc/factory.cfg', 'etc/languages/de.po'])
    place(join(sources, name), join(layer, name));
  writeFileSync(join(layer, 'etc/upgrade-key.pem'), createPublicKey(key).export({ format: 'pem', type: 'spki' }));
  await compileInit(sources, join(layer, 'init'));
  return [...copyPackages(sources, layer), ...bundledPackages(layer)].sort();
}
