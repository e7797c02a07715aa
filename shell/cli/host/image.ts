/** `ashlar image`. */
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { buildImage } from '../../../images/build/image.ts';
import { makeKeyIfMissing, readKey, usualKeyFile } from '../../../images/build/signing-key.ts';
import type { Invocation } from './subcommand.ts';

interface Flags {
  readonly out?: string;
  readonly key?: string;
}

/** A line for each step, with the time that it takes. On a terminal that time runs. */
class Steps {
  #step?: { readonly name: string; readonly began: number };
  readonly #ticker = process.stderr.isTTY ? setInterval(() => this.#showTime(), 1000).unref() : undefined;

  begin(name: string): void {
    this.#endLine();
    this.#step = { name, began: performance.now() };
    process.stderr.write(`${name}... `);
  }

  end(): void {
    clearInterval(this.#ticker);
    this.#endLine();
  }

  #showTime(): void {
    if (!this.#step) return;
    const seconds = Math.round((performance.now() - this.#step.began) / 1000);
    process.stderr.write(`${this.#ticker ? `\r${this.#step.name}... ` : ''}${seconds} s`);
  }

  #endLine(): void {
    this.#showTime();
    if (this.#step) process.stderr.write('\n');
  }
}

export async function main({ options: flags }: Invocation<Flags>): Promise<number> {
  const keyFile = flags.key ?? usualKeyFile();
  if (!flags.key && makeKeyIfMissing(keyFile)) {
    process.stderr.write(`Made your signing key, ${keyFile}. Keep a copy: your boxes take upgrades from no other.\n`);
  }
  const key = readKey(keyFile);
  const steps = new Steps();
  // Ctrl-C also ends the program that is at work. The build then fails as any other, and clears up after itself.
  const stopping = new AbortController();
  process.once('SIGINT', () => stopping.abort(new Error('the build was interrupted.')));
  const paths = await buildImage({
    // This file runs only as part of the bundle in dist/.
    sources: fileURLToPath(new URL('..', import.meta.url)),
    out: flags.out ?? 'out',
    node: 'conda-forge',
    key,
    forDownload: true,
    progress(name) {
      stopping.signal.throwIfAborted();
      steps.begin(name);
    },
  }).finally(() => {
    steps.end();
    stopping.signal.throwIfAborted();
  });
  for (const path of paths) {
    const { size } = statSync(path);
    process.stdout.write(`${path}${size < 1e6 ? '' : ` (${(size / 1e6).toFixed(1)} MB)`}\n`);
  }
  return 0;
}
