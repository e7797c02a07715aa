/**
 * Reads the parts of the session table that a batch of frames will need, all at once. The processor then waits for
 * them together, and not for each in turn. It only guesses at keys, and nothing depends on what it reads.
 */
import { read16, readWord } from '../wire/bytes.ts';
import { ETHERNET_BYTES, IPV4_BYTES, TYPE_IPV4 } from '../wire/numbers.ts';
import { NO_ADDRESS } from './addresses.ts';
import type { Decision } from './decision.ts';
import * as k from './key.ts';
import type { SessionTable } from './session-table.ts';

const MOST_KEYS = 256;

export class LookAhead {
  private readonly table: SessionTable;
  private readonly decision: Decision | undefined;
  private readonly key: k.Key = k.newKey();
  private readonly hashes = new Int32Array(MOST_KEYS);
  private count = 0;

  /** With `decision`, each frame is expected to be translated as the last one was. */
  constructor(table: SessionTable, decision?: Decision) {
    this.table = table;
    this.decision = decision;
  }

  /** It takes a frame for plain IPv4 with ports. The side has no part in a key's hash. */
  expect(bytes: Buffer, start: number): void {
    const { key, hashes, table, decision } = this;
    const ip = start + ETHERNET_BYTES;
    if (this.count + 2 > MOST_KEYS || read16(bytes, ip - 2) !== TYPE_IPV4) return;
    key[k.HEAD] = k.headWord(0, bytes[ip + 9], 0);
    key[k.PORTS] = readWord(bytes, ip + IPV4_BYTES);
    key[k.SOURCE] = readWord(bytes, ip + 12);
    key[k.TARGET] = readWord(bytes, ip + 16);
    hashes[this.count++] = table.hashOf(key, 0);
    if (!decision || decision.newSource === NO_ADDRESS) return;
    // Only a translated session's replies lie elsewhere.
    key[k.SOURCE] = decision.newSource;
    hashes[this.count++] = table.hashOf(key, 0);
  }

  fetch(): void {
    this.table.touch(this.hashes, this.count);
    this.count = 0;
  }
}
