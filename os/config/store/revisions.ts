/**
 * The last configurations, one file each. The highest number is the current one, so a commit is a single rename and
 * there is no pointer that could disagree with the files.
 */
import { open, readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { LARGEST_FILE_BYTES } from '../reader.ts';
import { cannotWrite, codeOf, StoreError, stageFile, syncFolder, writeDurably } from './durable.ts';
import { decodeHeader, decodeRevision, encodeRevision, type Revision, type RevisionHeader } from './revision-file.ts';

export const REVISIONS_KEPT = 100;
const HEADER_BYTES = 4096;

export interface StoredRevision {
  readonly revision: Revision;
  readonly text: string;
}

/** A revision that is on the disk, so that a full one can no longer refuse it, but that a restart would not yet see. */
export interface StagedRevision {
  publish(): Promise<Revision>;
  discard(): Promise<void>;
}

export interface Recovery<Value> {
  /** Absent when there is no revision, or no good one. */
  readonly found?: StoredRevision & { readonly value: Value };
  /** Why each newer revision was passed over. */
  readonly faults: readonly string[];
  /** The revision that still awaited `confirm`, and was passed over for that. */
  readonly unconfirmed?: number;
}

/** Writes are the caller's to serialise. */
export class Revisions {
  readonly #folder: string;
  /** Ascending. */
  #numbers: number[];
  /** Those that have been listed. */
  readonly #headers = new Map<number, Promise<RevisionHeader | undefined>>();

  private constructor(folder: string, numbers: number[]) {
    this.#folder = folder;
    this.#numbers = numbers;
  }

  static async open(folder: string): Promise<Revisions> {
    const names = await readdir(folder).catch((error) => {
      if (codeOf(error) === 'ENOENT') return [];
      throw new StoreError(`cannot read ${folder}: ${error.message}`);
    });
    const numbers = names.filter((name) => /^\d{8,}\.cfg$/.test(name)).map((name) => Number.parseInt(name, 10));
    numbers.sort((a, b) => a - b);
    return new Revisions(folder, numbers);
  }

  get numbers(): readonly number[] {
    return this.#numbers;
  }

  /** Newest first, less those whose header is damaged. */
  async list(): Promise<Revision[]> {
    const revisions: Revision[] = [];
    for (const number of this.#numbers.toReversed()) {
      const reading = this.#headers.get(number) ?? this.#readStart(number).then(decodeHeader, () => undefined);
      this.#headers.set(number, reading);
      const header = await reading;
      if (header) revisions.push({ ...header, number });
      else this.#headers.delete(number);
    }
    return revisions;
  }

  async read(number: number): Promise<StoredRevision> {
    const content = await readFile(this.#pathOf(number), 'utf8').catch((error) => {
      const fault = codeOf(error) === 'ENOENT' ? 'is not kept' : `cannot be read (${codeOf(error)})`;
      throw new StoreError(`revision ${number} ${fault}.`);
    });
    const decoded = decodeRevision(content);
    if (!decoded) throw new StoreError(`revision ${number} is damaged: its checksum is wrong.`);
    return { revision: { ...decoded.header, number }, text: decoded.text };
  }

  /** The newest revision that is whole, confirmed, and that `interpret` does not reject. */
  async recover<Value>(interpret: (stored: StoredRevision) => Promise<Value>): Promise<Recovery<Value>> {
    const faults: string[] = [];
    let trial: Revision | undefined;
    for (const number of this.#numbers.toReversed()) {
      if (trial?.undoTo !== undefined && number > trial.undoTo) continue;
      try {
        const stored = await this.read(number);
        // The revision that a trial goes back to was in force, whatever its own header says.
        if (stored.revision.undoTo !== undefined && number !== trial?.undoTo) trial = stored.revision;
        else return { found: { ...stored, value: await interpret(stored) }, faults, unconfirmed: trial?.number };
      } catch (error) {
        faults.push((error as Error).message);
      }
    }
    return { faults, unconfirmed: trial?.number };
  }

  async stage(header: RevisionHeader, text: string): Promise<StagedRevision> {
    // It could be written, but not read back at the next start.
    if (Buffer.byteLength(text) > LARGEST_FILE_BYTES) {
      throw new StoreError('the configuration would be larger than 16 MB when printed. Remove some of it');
    }
    const revision = { ...header, number: (this.#numbers.at(-1) ?? 0) + 1 };
    const path = this.#pathOf(revision.number);
    const file = await stageFile(path, encodeRevision(header, text));
    const publish = async () => {
      await file.publish().catch(async (error) => {
        // The rename may have been done, and a refused commit must not come into force at the next start.
        await rm(path, { force: true }).catch(() => {});
        throw error;
      });
      this.#numbers.push(revision.number);
      await this.#prune(revision);
      return revision;
    };
    return { publish, discard: file.discard };
  }

  async add(header: RevisionHeader, text: string): Promise<Revision> {
    return (await this.stage(header, text)).publish();
  }

  /** After this, a restart keeps the revision. */
  async confirm(number: number): Promise<void> {
    const { revision, text } = await this.read(number);
    const { number: _number, undoTo: _undoTo, ...header } = revision;
    await writeDurably(this.#pathOf(number), encodeRevision(header, text)).finally(() => this.#headers.delete(number));
  }

  async removeBefore(first: number): Promise<void> {
    try {
      await this.#remove(this.#numbers.filter((number) => number < first));
      await syncFolder(this.#folder);
    } catch (error) {
      throw cannotWrite(this.#folder, error);
    }
  }

  async #prune(newest: Revision): Promise<void> {
    const old = this.#numbers.slice(0, -REVISIONS_KEPT).filter((number) => number !== newest.undoTo);
    // The commit stands whether or not old files can go. The next one tries again.
    await this.#remove(old).catch(() => {});
  }

  async #remove(numbers: readonly number[]): Promise<void> {
    for (const number of numbers) {
      await rm(this.#pathOf(number), { force: true });
      this.#headers.delete(number);
      this.#numbers = this.#numbers.filter((kept) => kept !== number);
    }
  }

  async #readStart(number: number): Promise<string> {
    const handle = await open(this.#pathOf(number), 'r');
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(HEADER_BYTES)).finally(() => handle.close());
    return buffer.toString('utf8', 0, bytesRead);
  }

  #pathOf(number: number): string {
    return join(this.#folder, `${String(number).padStart(8, '0')}.cfg`);
  }
}
