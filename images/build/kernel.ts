/** The kernel, and the few of its modules and firmware files that the image has. */
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Pool } from './debian.ts';
import { place, tool } from './tools.ts';

const MODULE = /\.ko(\.xz)?$/;

const nameOf = (path: string) => basename(path).replace(MODULE, '').replaceAll('-', '_');

/** The values of one key of a module's .modinfo section. */
function fieldOf(module: Buffer, key: string): string[] {
  const values: string[] = [];
  for (let at = 0; ; ) {
    at = module.indexOf(`\0${key}=`, at + 1);
    if (at < 0) return values;
    values.push(module.toString('latin1', at + key.length + 2, module.indexOf(0, at + 1)));
  }
}

export class Kernel {
  readonly release: string;
  readonly image: string;
  readonly #pool: Pool;
  readonly #folder: string;
  readonly #paths: readonly string[];

  constructor(pool: Pool) {
    this.#pool = pool;
    [this.release] = readdirSync(pool.take('lib/modules'));
    this.image = pool.take(`boot/vmlinuz-${this.release}`);
    this.#folder = pool.take(`lib/modules/${this.release}`);
    this.#paths = (readdirSync(this.#folder, { recursive: true }) as string[]).filter((path) => MODULE.test(path));
  }

  /** Puts these modules under `root`, with those that they need, their firmware and their index. Returns their names. */
  async install(wanted: readonly string[], root: string): Promise<string[]> {
    const target = join(root, 'lib/modules', this.release);
    const paths = new Set(wanted.flatMap((name) => this.#matching(name)));
    // A set's loop also visits what is added on the way.
    for (const path of paths) {
      const module = await this.#copy(path, target);
      const needed = fieldOf(module, 'depends').flatMap((names) => names.split(','));
      for (const other of needed.filter(Boolean).flatMap((name) => this.#matching(name))) paths.add(other);
      for (const name of fieldOf(module, 'firmware')) {
        const firmware = this.#pool.find(join('lib/firmware', name));
        if (firmware) place(firmware, join(root, 'lib/firmware', name));
      }
    }
    await tool([...this.#pool.command('depmod'), '--basedir', root, this.release]);
    const isUnread = (name: string) => /^modules\.(?!(dep|alias|softdep)$)/.test(name);
    for (const name of readdirSync(target).filter(isUnread)) rmSync(join(target, name));
    return [...paths].map(nameOf);
  }

  /** The init loads modules as they are, and the root is compressed anyway. */
  async #copy(path: string, folder: string): Promise<Buffer> {
    const target = join(folder, path);
    place(join(this.#folder, path), target);
    if (path.endsWith('.xz')) await tool(['xz', '--decompress', target]);
    return readFileSync(target.replace(/\.xz$/, ''));
  }

  #matching(wanted: string): string[] {
    const isMatch = (path: string) =>
      wanted.endsWith('/') ? path.startsWith(`kernel/${wanted}`) : nameOf(path) === nameOf(wanted);
    const paths = this.#paths.filter(isMatch);
    if (paths.length > 0 || this.#isBuiltIn(wanted)) return paths;
    throw new Error(`Linux ${this.release} has no module ${wanted}. Correct images/build/recipe.ts.`);
  }

  #isBuiltIn(name: string): boolean {
    return readFileSync(join(this.#folder, 'modules.builtin'), 'utf8').split('\n').map(nameOf).includes(nameOf(name));
  }
}
