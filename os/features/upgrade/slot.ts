/**
 * One of the two partitions that each hold a whole system, as a tar archive. Its first member is the status: one
 * sector, which GRUB reads and writes as an environment block, and which a power cut leaves old or new.
 */
import { existsSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { syncFolder } from '../../config/store/durable.ts';
import type { StateFormat } from '../../config/store/state-file.ts';
import { stateFileIn } from '../../config/store/store.ts';
import { Turns } from '../turns.ts';

export const SECTOR_BYTES = 512;
/** After the member's header. */
export const STATUS_OFFSET = SECTOR_BYTES;
/** The first member: its header, which names it, and the status. */
export const OPENING_BYTES = STATUS_OFFSET + SECTOR_BYTES;
/** The second member, which says what the slot holds. */
const RELEASE_OFFSET = 3 * SECTOR_BYTES;
const BLOCK_HEADING = '# GRUB Environment Block\n';

/** GRUB boots only `good` and `trial`, and turns `trial` into `trying` as it does. */
const STATES = ['empty', 'trial', 'trying', 'good', 'failed'] as const;

export interface SlotStatus {
  readonly state: (typeof STATES)[number];
  /** Of two slots that may boot, the higher does. */
  readonly rank: number;
  /** Why its trial is failing, or failed. */
  readonly cause?: string;
}

export interface Release {
  readonly version: string;
  /** ISO 8601, in UTC. */
  readonly built: string;
}

export const EMPTY: SlotStatus = { state: 'empty', rank: 0 };

export function statusSector({ state, rank, cause }: SlotStatus): Buffer {
  const lines = [`state=${state}\n`, `rank=${rank}\n`, cause ? `cause=${cause}\n` : ''];
  return Buffer.from([BLOCK_HEADING, ...lines].join('').padEnd(SECTOR_BYTES, '#'));
}

export function releaseSector({ version, built }: Release): Buffer {
  return Buffer.from(`${JSON.stringify({ version, built }).padEnd(SECTOR_BYTES - 1)}\n`);
}

export class Slot {
  readonly name: string;
  readonly device: string;
  /** Each slot has its own, so that a newer version's changes of format never reach the older. */
  readonly stateFolder: string;
  /** A file that was written while the folder was being dropped would bring back half a folder. */
  readonly #stateTurns = new Turns();

  constructor(name: string, device: string, stateFolder: string) {
    this.name = name;
    this.device = device;
    this.stateFolder = stateFolder;
  }

  async status(): Promise<SlotStatus> {
    const text = await this.#sectorAt(STATUS_OFFSET);
    const state = STATES.find((each) => text.includes(`\nstate=${each}\n`));
    const rank = /\nrank=(\d+)\n/.exec(text)?.[1];
    const cause = /\ncause=(.+)\n/.exec(text)?.[1];
    return text.startsWith(BLOCK_HEADING) && state && rank ? { state, rank: Number(rank), cause } : EMPTY;
  }

  async setStatus(status: SlotStatus): Promise<void> {
    const disk = await open(this.device, 'r+');
    try {
      await disk.write(statusSector(status), 0, SECTOR_BYTES, STATUS_OFFSET);
      await disk.sync();
    } finally {
      await disk.close();
    }
  }

  async release(): Promise<Release | undefined> {
    try {
      const { version, built } = JSON.parse(await this.#sectorAt(RELEASE_OFFSET));
      return { version: String(version), built: String(built) };
    } catch {
      return undefined;
    }
  }

  /** Makes this the slot that boots next, once. It stays only if it then comes up healthy. */
  async putOnTrial(running: Slot): Promise<void> {
    await this.setStatus({ state: 'trial', rank: (await running.status()).rank + 1 });
  }

  /** Changes a state file of a slot that is idle, if it has that file. Resolves to false when that cannot be done. */
  amendState<Data>(format: StateFormat<Data>, amend: (data: Data) => Data, warn: (text: string) => void) {
    return this.#stateTurns.take(async () => {
      let hasFault = false;
      // The slot's own Ashlar may not read a later version, so nothing is migrated.
      const file = stateFileIn<Data>(this.stateFolder, { ...format, migrate: undefined }, (text) => {
        hasFault = true;
        warn(text);
      });
      const data = file.read();
      return data === undefined ? !hasFault : file.write(amend(data));
    });
  }

  /** At its next boot, the init gives the slot a copy of the other's. */
  dropState(): Promise<void> {
    return this.#stateTurns.take(() => this.#removeState());
  }

  async #removeState(): Promise<void> {
    // It goes all at once, as half a folder would be taken for a whole one.
    const leaving = join(dirname(this.stateFolder), 'dropped');
    const remove = () => rm(leaving, { recursive: true, force: true });
    await remove();
    if (existsSync(this.stateFolder)) await rename(this.stateFolder, leaving);
    await syncFolder(dirname(leaving));
    await remove();
    await syncFolder(dirname(leaving));
  }

  async #sectorAt(offset: number): Promise<string> {
    const disk = await open(this.device, 'r');
    const { buffer } = await disk.read(Buffer.alloc(SECTOR_BYTES), 0, SECTOR_BYTES, offset).finally(() => disk.close());
    return buffer.toString('latin1');
  }
}
