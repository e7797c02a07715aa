/** What a feature keeps across restarts that is not configuration, such as leases: one small JSON file each. */
import { readFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { codeOf, writeDurably } from './durable.ts';
import type { Shape } from './shape.ts';

export interface StateFormat<Data> {
  /** The file's name, without an ending. */
  readonly name: string;
  readonly version: number;
  /** Of this version's data. What does not fit is ignored. */
  readonly shape: Shape;
  /** Brings the data of an earlier version up to this one. Without it, such data is dropped. */
  readonly migrate?: (data: unknown, version: number) => Data;
}

/** Losing such a file must be survivable, so its faults are reported to the log and never thrown. */
export class StateFile<Data> {
  readonly #path: string;
  readonly #format: StateFormat<Data>;
  readonly #warn: (text: string) => void;
  #writing: Promise<boolean> = Promise.resolve(true);
  #waiting?: { data: Data };
  #failing = false;

  constructor(path: string, format: StateFormat<Data>, warn: (text: string) => void) {
    this.#path = path;
    this.#format = format;
    this.#warn = warn;
  }

  /** Nothing when the file is missing or cannot be used. */
  read(): Data | undefined {
    try {
      const { version, data } = JSON.parse(readFileSync(this.#path, 'utf8'));
      if (version === this.#format.version) return this.#fitting(data);
      if (typeof version !== 'number') throw new Error('no version');
      if (version < this.#format.version && this.#format.migrate) return this.#format.migrate(data, version);
      this.#warn(`${this.#path} is ignored: it has version ${version}, and this Ashlar reads ${this.#format.version}.`);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') this.#warn(`${this.#path} is ignored: it is damaged or cannot be read.`);
    }
    return undefined;
  }

  /** Resolves to whether this data, or later data, is on the disk. Writes that pile up become one. */
  write(data: Data): Promise<boolean> {
    if (this.#waiting) {
      this.#waiting.data = data;
      return this.#writing;
    }
    const waiting = { data };
    this.#waiting = waiting;
    this.#writing = this.#writing.then(() => {
      this.#waiting = undefined;
      return this.#store(waiting.data);
    });
    return this.#writing;
  }

  /** After the writes asked for so far. Unlike them, it works on a full disk. */
  remove(): Promise<boolean> {
    this.#writing = this.#writing.then(() =>
      rm(this.#path, { force: true }).then(
        () => true,
        () => false,
      ),
    );
    return this.#writing;
  }

  /** Resolves once every write asked for so far has ended. */
  async settled(): Promise<void> {
    await this.#writing;
  }

  #fitting(data: unknown): Data {
    let losses = 0;
    if (!this.#format.shape(data, () => losses++)) throw new Error('the wrong shape');
    if (losses > 0) this.#warn(`Part of ${this.#path} is ignored: it is damaged.`);
    return data as Data;
  }

  async #store(data: Data): Promise<boolean> {
    try {
      await writeDurably(this.#path, `${JSON.stringify({ version: this.#format.version, data })}\n`);
      this.#failing = false;
    } catch (error) {
      if (!this.#failing) this.#warn(`The ${this.#format.name} file is not saved: ${(error as Error).message}`);
      this.#failing = true;
    }
    return !this.#failing;
  }
}
