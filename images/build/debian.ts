/** Debian's packages, fetched from this machine's own mirrors and unpacked, with nothing installed. */
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FIRMWARE_PACKAGES, KERNEL, PROGRAM_PACKAGES } from './recipe.ts';
import { tool } from './tools.ts';

const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';
const LIBRARY_FOLDER = 'lib/x86_64-linux-gnu';
export const LOADER = 'ld-linux-x86-64.so.2';

export interface Package {
  readonly name: string;
  readonly version: string;
  readonly folder: string;
}

export class Pool {
  /** Those that the image has a file of. */
  readonly used = new Set<Package>();
  readonly #packages: readonly Package[];

  constructor(packages: readonly Package[]) {
    this.#packages = packages;
  }

  /** The first of these paths that a package has, at the top or under usr/. */
  find(...paths: readonly string[]): string | undefined {
    const found = this.#locate(paths);
    if (found) this.used.add(found.owner);
    return found?.path;
  }

  take(...paths: readonly string[]): string {
    const path = this.find(...paths);
    if (path) return path;
    throw new Error(`no Debian package that was fetched has ${paths[0]}.`);
  }

  library(name: string): string {
    return this.take(join(LIBRARY_FOLDER, name));
  }

  /** The words that run one of the pool's programs, on the pool's libraries. */
  command(name: string): string[] {
    const folders = this.#packages.flatMap(({ folder }) => ['', 'usr'].map((top) => join(folder, top, LIBRARY_FOLDER)));
    const libraries = folders.filter((folder) => existsSync(folder)).join(':');
    const program = this.#locate([`bin/${name === 'depmod' ? 'kmod' : name}`])?.path ?? name;
    return [this.library(LOADER), '--library-path', libraries, '--argv0', name, program];
  }

  #locate(paths: readonly string[]) {
    return paths
      .flatMap((path) => [path, join('usr', path)])
      .flatMap((path) => this.#packages.map((owner) => ({ owner, path: join(owner.folder, path) })))
      .find(({ path }) => existsSync(path));
  }
}

/** The machine's sources for its own release, with the firmware that it may have left out. */
async function sources(): Promise<string> {
  const system = readFileSync('/etc/os-release', 'utf8');
  const codename = /^VERSION_CODENAME=(\w+)$/m.exec(system)?.[1];
  if (!/^ID=debian$/m.test(system) || process.arch !== 'x64') {
    throw new Error('the image is built on Debian 12 or later for x86-64. Use a container of that.');
  }
  const listed = await tool(['apt-get', 'indextargets', '--no-release-info', '--format', '$(REPO_URI) $(RELEASE)']);
  const isOwn = new RegExp(` (${codename}|stable)(-updates|-security)?$`);
  return [...new Set(listed.split('\n').filter((line) => isOwn.test(line)))]
    .map((line) => `deb [arch=amd64 signed-by=${KEYRING}] ${line} main non-free-firmware\n`)
    .join('');
}

/** Options that give apt a state of its own, in which nothing is installed. */
async function privateApt(folder: string): Promise<string[]> {
  for (const name of ['lists/partial', 'archives/partial']) mkdirSync(join(folder, name), { recursive: true });
  writeFileSync(join(folder, 'sources.list'), await sources());
  writeFileSync(join(folder, 'status'), '');
  return [
    `Dir::Etc::SourceList=${folder}/sources.list`,
    'Dir::Etc::SourceParts=/dev/null',
    `Dir::State::Lists=${folder}/lists`,
    `Dir::State::status=${folder}/status`,
    `Dir::Cache=${folder}`,
    `Dir::Cache::Archives=${folder}/archives`,
    'Debug::NoLocking=true',
    'Acquire::Languages=none',
    'Acquire::Retries=3',
  ].flatMap((setting) => ['-o', setting]);
}

/** `releases` has a line for each list that apt could fetch. */
export function requireSecurityUpdates(releases: string): void {
  if (/-security$/m.test(releases)) return;
  throw new Error("apt has no list of Debian's security updates. Check the network, and that its sources name them.");
}

async function unpack(archive: string): Promise<Package> {
  const folder = archive.replace(/\.deb$/, '').replaceAll(':', '_');
  const [name, version] = (await tool(['dpkg-deb', '--show', archive])).trim().split('\t');
  await tool(['dpkg-deb', '--extract', archive, folder]);
  return { name: name.replace(/:amd64$/, ''), version, folder };
}

export async function fetchDebian(folder: string): Promise<Pool> {
  const apt = await privateApt(folder);
  const archives = join(folder, 'archives');
  // A source that is not Debian's fails here, and is not missed.
  const complaint = await tool(['apt-get', ...apt, 'update']).catch((error: Error) => error.message);
  const dependencies = await tool(['apt-cache', ...apt, 'depends', KERNEL]).catch(() => '');
  const kernel = /Depends: (linux-image-\S+)/.exec(dependencies)?.[1];
  if (!kernel) throw new Error(`apt cannot find Debian's kernel. Check the network and apt's sources.\n${complaint}`);
  requireSecurityUpdates(await tool(['apt-get', ...apt, 'indextargets', '--format', '$(RELEASE)']));
  const download = ['install', '--download-only', '--yes', '--no-install-recommends', ...PROGRAM_PACKAGES];
  await tool(['apt-get', ...apt, ...download]);
  await tool(['apt-get', ...apt, 'download', kernel, ...FIRMWARE_PACKAGES], { cwd: archives });
  const names = readdirSync(archives).filter((name) => name.endsWith('.deb'));
  return new Pool(await Promise.all(names.map((name) => unpack(join(archives, name)))));
}
