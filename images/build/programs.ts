/** The root's programs: conda-forge's Node, a few of Debian's, and only the libraries that they load. */
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { LOADER, type Pool } from './debian.ts';
import { LIBRARIES, NODE, PROGRAMS } from './recipe.ts';
import { place, tool } from './tools.ts';

export interface CondaPackage {
  readonly name: string;
  readonly version: string;
  readonly license: string;
  readonly files: readonly string[];
  readonly extracted_package_dir: string;
}

/** `running` is the Node that runs the build, which may be past its end of life. Tests do with it. */
export type NodeSource = 'conda-forge' | 'running';

export async function fetchNode(folder: string, source: NodeSource): Promise<string> {
  const prefix = join(folder, 'node');
  if (source === 'running') {
    place(process.execPath, join(prefix, 'bin/node'));
    mkdirSync(join(prefix, 'conda-meta'));
    return prefix;
  }
  const places = ['--root-prefix', folder, '--prefix', prefix];
  await tool(['micromamba', 'create', '--yes', ...places, '--override-channels', '--channel', 'conda-forge', NODE]);
  return prefix;
}

async function librariesOf(file: string): Promise<string[]> {
  const listing = await tool(['readelf', '--dynamic', file]);
  return [...listing.matchAll(/\(NEEDED\).*\[(.+)\]/g)].map(([, name]) => name);
}

/** Returns the conda-forge packages that it took from. */
export async function installPrograms(pool: Pool, nodePrefix: string, root: string): Promise<CondaPackage[]> {
  const fromConda: string[] = [];
  const libraries = new Set(LIBRARIES);
  async function install(path: string, ofDebian: () => string): Promise<void> {
    const target = join(root, path);
    // Where both have a library, Node needs the newer.
    if (existsSync(join(nodePrefix, path))) {
      fromConda.push(path);
      place(join(nodePrefix, path), target);
      await tool(['strip', '--strip-unneeded', target]);
    } else {
      place(ofDebian(), target);
    }
    for (const name of await librariesOf(target)) libraries.add(name);
  }
  for (const name of ['node', ...PROGRAMS])
    await install(`bin/${name}`, () => pool.take(`bin/${name}`, `sbin/${name}`));
  for (const name of libraries) await install(`lib/${name}`, () => pool.library(name));
  mkdirSync(join(root, 'lib64'));
  symlinkSync(`../lib/${LOADER}`, join(root, 'lib64', LOADER));
  symlinkSync('dash', join(root, 'bin/sh'));

  const records = join(nodePrefix, 'conda-meta');
  return readdirSync(records)
    .filter((name) => name.endsWith('.json'))
    .map((name): CondaPackage => JSON.parse(readFileSync(join(records, name), 'utf8')))
    .filter(({ files }) => files.some((path) => fromConda.includes(path)));
}
