/** The state folder: all that the appliance keeps across a restart. docs/running.md describes its files. */
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { cannotWrite, makeFolder, syncFolder, TEMPORARY_SUFFIX } from './durable.ts';
import { lockFolder } from './lock.ts';
import { migrate, readFormat, writeFormat } from './migrations.ts';
import type { Revision, RevisionHeader } from './revision-file.ts';
import { Revisions } from './revisions.ts';
import { StateFile, type StateFormat } from './state-file.ts';

export const REVISIONS_FOLDER = 'revisions';
const DATA_FOLDER = 'data';
/** The SSH host key's files, which lie beside the control socket. */
const HOST_KEY = /^ssh-host-key/;

/** Of any state folder. One that is in use gives its own by `Store.stateFile`, which keeps their writes in order. */
export function stateFileIn<Data>(folder: string, format: StateFormat<Data>, warn: (text: string) => void) {
  return new StateFile(join(folder, DATA_FOLDER, `${format.name}.json`), format, warn);
}

export class Store {
  readonly folder: string;
  /** Everything in it is erased by a factory reset. */
  readonly dataFolder: string;
  readonly revisions: Revisions;
  /** Whether no configuration was ever stored here. A folder that has lost its revisions is not new. */
  readonly isNew: boolean;
  readonly #unlock: () => void;
  readonly #stateFiles = new Map<string, StateFile<unknown>>();

  private constructor(folder: string, revisions: Revisions, isNew: boolean, unlock: () => void) {
    this.folder = folder;
    this.dataFolder = join(folder, DATA_FOLDER);
    this.revisions = revisions;
    this.isNew = isNew;
    this.#unlock = unlock;
  }

  /** Locks the folder, making it if need be. One that is full or read-only still opens. */
  static async open(folder: string): Promise<Store> {
    const refuse = (error: unknown) => Promise.reject(cannotWrite(folder, error));
    await makeFolder(folder).catch(refuse);
    const unlock = await lockFolder(folder).catch(refuse);
    try {
      await migrate(folder);
      const revisions = await Revisions.open(join(folder, REVISIONS_FOLDER));
      const isNew = revisions.numbers.length === 0 && (await readFormat(folder)) === undefined;
      const store = new Store(folder, revisions, isNew, unlock);
      // A disk that refuses this refuses the next commit too, which says why.
      await store.#finishInterruptedWork().catch(() => {});
      return store;
    } catch (error) {
      unlock();
      throw error;
    }
  }

  /** Adds a revision, which may be the folder's first. */
  async initialise(header: RevisionHeader, text: string): Promise<Revision> {
    const revision = await this.revisions.add(header, text);
    if (this.isNew) await writeFormat(this.folder);
    return revision;
  }

  stateFile<Data>(format: StateFormat<Data>, warn: (text: string) => void): StateFile<Data> {
    const file = this.#stateFiles.get(format.name) ?? stateFileIn<unknown>(this.folder, format, warn);
    this.#stateFiles.set(format.name, file);
    return file as StateFile<Data>;
  }

  /**
   * Erases all that is older than a `factory-reset` revision. The revisions go last, so that as long as any secret is
   * left, the next start can tell and finishes the job.
   */
  async eraseBefore(revision: number): Promise<void> {
    await this.#settle();
    try {
      const hostKey = (await readdir(this.folder)).filter((name) => HOST_KEY.test(name));
      for (const name of [DATA_FOLDER, ...hostKey]) await rm(join(this.folder, name), { recursive: true, force: true });
      await syncFolder(this.folder);
    } catch (error) {
      throw cannotWrite(this.folder, error);
    }
    await this.revisions.removeBefore(revision);
  }

  async close(): Promise<void> {
    await this.#settle();
    this.#unlock();
  }

  async #settle(): Promise<void> {
    await Promise.all([...this.#stateFiles.values()].map((file) => file.settled()));
  }

  async #finishInterruptedWork(): Promise<void> {
    for (const folder of [join(this.folder, REVISIONS_FOLDER), this.dataFolder]) {
      const leftovers = (await readdir(folder).catch(() => [])).filter((name) => name.endsWith(TEMPORARY_SUFFIX));
      await Promise.all(leftovers.map((name) => rm(join(folder, name))));
    }
    const { numbers } = this.revisions;
    if (numbers.length === 0) return;
    if ((await readFormat(this.folder)) === undefined) await writeFormat(this.folder);
    const { revision } = await this.revisions.read(numbers[numbers.length - 1]);
    if (revision.cause === 'factory-reset' && numbers.length > 1) await this.eraseBefore(revision.number);
  }
}
