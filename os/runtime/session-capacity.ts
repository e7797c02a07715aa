/** How many sessions the table holds when the user has not said. */
import { totalmem } from 'node:os';
import { MAX_FLOWS } from '../flowcache/layout.ts';

const [FEWEST_SESSIONS, MOST_SESSIONS] = [10_000, 1_000_000];
/** The kernel, the two processes and Node's code, which a box with no swap would otherwise keep reading from disk. */
const MEMORY_SPOKEN_FOR = 150e6;
/** Of the rest. The pages, logins and an upgrade need room while the table is full. */
const SHARE = 1 / 4;
/** A session takes up to this much in the table, and as much again while it is cached. */
const SESSION_BYTES = 256;
const MOST_CACHED = MAX_FLOWS / 2;

function memoryHere(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
}

export function sessionsThatFit(hasCache: boolean, memory = memoryHere()): number {
  const places = ((memory - MEMORY_SPOKEN_FOR) * SHARE) / SESSION_BYTES;
  const fitting = hasCache ? places - Math.min(places / 2, MOST_CACHED) : places;
  return Math.min(MOST_SESSIONS, Math.max(FEWEST_SESSIONS, Math.floor(fitting / 1000) * 1000));
}
