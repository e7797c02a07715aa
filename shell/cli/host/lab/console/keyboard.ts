/**
 * Decides who gets the user's keys. vorpal reads standard input itself and loses whatever comes while a command
 * runs, so it is given a stand-in, and one line at a time.
 */
import { PassThrough } from 'node:stream';

export const CTRL_C = '\x03';
export const CTRL_D = '\x04';

/** Takes keys, and returns those that it leaves for the next reader. */
export type Reader = (keys: string) => string;

export class Keyboard {
  readonly standIn = Object.assign(new PassThrough(), { isTTY: true, setRawMode() {} });
  #reader: Reader | undefined;
  #waiting = '';

  /** Make it before vorpal is loaded. */
  constructor(onHangUp: () => void) {
    const terminal = process.stdin;
    Object.defineProperty(process, 'stdin', { value: this.standIn });
    terminal.setRawMode(true).setEncoding('utf8');
    terminal.on('data', (keys: string) => this.#offer(keys));
    terminal.on('end', onHangUp).on('error', onHangUp);
  }

  #offer(keys: string): void {
    const left = this.#reader ? this.#reader(keys) : keys;
    this.#waiting += left;
  }

  /** `typedAhead`: it also gets the keys that nobody has read yet. */
  handTo(reader: Reader | undefined, { typedAhead = false } = {}): void {
    this.#reader = reader;
    if (!typedAhead || this.#waiting === '') return;
    const keys = this.#waiting;
    this.#waiting = '';
    this.#offer(keys);
  }

  /** As a terminal does at Ctrl-C. */
  forgetTypedAhead(): void {
    this.#waiting = '';
  }
}
