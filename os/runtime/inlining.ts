import { setFlagsFromString } from 'node:v8';

/** In bytes of bytecode. V8's own are 27, 920 and 4,600. */
const LIMITS = { small: 60, cumulative: 4000, absolute: 6000 };

/**
 * The packet path is written in many small steps, and at V8's own limits most of them stay calls. These take a quarter
 * off a new session, and double the work of the compiler's threads. They hold for the whole process, and V8 then refuses
 * bytecode that was compiled ahead, so this comes after the start.
 */
export function inlineMore(): void {
  for (const [name, bytes] of Object.entries(LIMITS))
    setFlagsFromString(`--max-inlined-bytecode-size-${name}=${bytes}`);
}
