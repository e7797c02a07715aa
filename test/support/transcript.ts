// What a terminal has been sent, read as `expect` would.
import { until } from './namespaces.ts';

export class Transcript {
  text = '';
  #read = 0;

  /** Takes a stream, or a node-pty terminal. */
  constructor(source, encoding = 'utf8') {
    const keep = (text) => {
      this.text += text;
    };
    if (source.onData) source.onData(keep);
    else source.setEncoding(encoding).on('data', keep);
  }

  /** Waits for a string or pattern, and returns all that is new up to its end. */
  async expect(wanted: string | RegExp, timeoutMs?: number): Promise<string> {
    const look = () => {
      const unread = this.text.slice(this.#read);
      const found = typeof wanted === 'string' ? { index: unread.indexOf(wanted), 0: wanted } : wanted.exec(unread);
      return found && found.index >= 0 && unread.slice(0, found.index + found[0].length);
    };
    const seen = await until(String(wanted), look, timeoutMs).catch((error) => {
      throw new Error(`${error.message}, in ${JSON.stringify(this.text.slice(this.#read).slice(-2000))}`);
    });
    this.#read += seen.length;
    return seen;
  }
}
