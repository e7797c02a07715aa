/** A login without a terminal: a pipe into `ashlar shell`, `ashlar exec`, or SSH without a pty. */
import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { printable } from '../tree/characters.ts';
import type { Conversation, Screen } from '../tree/conversation.ts';
import { isConfiguring, Presence } from './presence.ts';

export interface ScriptOptions {
  readonly lines: AsyncIterator<string>;
  /** Where questions are answered from once the lines have run out. */
  readonly answers?: AsyncIterator<string>;
  readonly output: Writable;
  /** Whether a script that sends nothing, or reads nothing, is ended after the user's idle time. */
  readonly timesOut?: boolean;
}

export class Script implements Screen {
  readonly interactive = false;
  readonly #options: ScriptOptions;
  readonly #presence = new Presence((reason) => this.#options.output.write(`${printable(reason)}\n`));

  constructor(options: ScriptOptions) {
    this.#options = options;
  }

  async print(text: string): Promise<void> {
    if (this.#presence.isGone) return;
    await this.#presence.waitForUser(new Promise((resolve) => this.#options.output.write(printable(text), resolve)));
  }

  async ask(): Promise<string | undefined> {
    const { lines, answers } = this.#options;
    return (await this.#next(lines)) ?? (answers && this.#next(answers));
  }

  hangUp(reason?: string): void {
    this.#presence.end(reason);
  }

  /** Runs every line, commits, and closes the conversation. Resolves to the exit status. */
  async run(conversation: Conversation): Promise<number> {
    try {
      return (await this.#runLines(conversation)) ? 0 : 1;
    } finally {
      conversation.close();
    }
  }

  async #runLines(conversation: Conversation): Promise<boolean> {
    let { standing } = conversation;
    let succeeded = true;
    for (;;) {
      if (this.#options.timesOut) this.#presence.idleTimeoutMs = standing.idleTimeoutMs;
      const line = await this.#next(this.#options.lines);
      if (this.#presence.isGone) return false;
      const outcome = await this.#presence.wait(line === undefined ? conversation.finish() : conversation.run(line));
      // A last command, such as `reload`, may end the login itself.
      if (!outcome) return succeeded && !isConfiguring(standing) && (await this.#isAtEnd());
      succeeded &&= !outcome.failed;
      if (line === undefined || outcome.ended) return succeeded;
      standing = outcome;
    }
  }

  /** A pipe that stays open is taken to have more. */
  async #isAtEnd(): Promise<boolean> {
    const later = sleep(100, undefined);
    const next = await Promise.race([this.#options.lines.next().catch(() => undefined), later]);
    return next?.done === true;
  }

  async #next(lines: AsyncIterator<string>): Promise<string | undefined> {
    return this.#presence.isGone ? undefined : (await this.#presence.waitForUser(lines.next()))?.value;
  }
}
