/** One login on a terminal: prompts, commands, the pager and Ctrl-C. */
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { printable } from '../tree/characters.ts';
import type { Conversation, Outcome, Screen, Standing } from '../tree/conversation.ts';
import { BURST_GAP_MS, type Key } from './keyboard.ts';
import { History } from './line-buffer.ts';
import { type Console, LineEditor, type LineOptions, type Typed } from './line-editor.ts';
import { type Page, Pager } from './pager.ts';
import { isConfiguring, Presence } from './presence.ts';
import type { Wire } from './wire.ts';

const DEFAULT_SIZE = { columns: 80, rows: 24 };
/** A Ctrl-C that was typed ahead stops a command that takes this long. Otherwise it waits its turn. */
const TYPED_AHEAD_INTERRUPT_MS = 500;

interface RunningCommand {
  /** Replaced when the user stops it, so that the bulk is dropped but the command's last words are not. */
  pager: Pager;
  isStopped: boolean;
  stop(): void;
}

export class Terminal implements Screen, Console, Page {
  readonly interactive = true;
  readonly #wire: Wire;
  readonly #paging: boolean;
  readonly #presence = new Presence((reason) => this.#sayGoodbye(reason));
  readonly #history = new History();
  #standing?: Standing;
  #editor?: LineEditor;
  #command?: RunningCommand;
  /** Prints and questions take turns. */
  #turns: Promise<unknown> = Promise.resolve();
  #isAtMargin = true;

  constructor(wire: Wire, { paging = true } = {}) {
    this.#wire = wire;
    this.#paging = paging;
    wire.listener = { interrupt: () => this.#interrupt(), lose: () => this.#presence.end() };
    if (wire.isLost) this.#presence.end();
  }

  /** Whether the login was cut short, by either end. */
  get isHungUp(): boolean {
    return this.#presence.isGone;
  }

  get columns(): number {
    if (/^(dumb|unknown|network)/i.test(this.#wire.type ?? '')) return Infinity;
    return this.#wire.columns ?? ((this.#standing?.width ?? DEFAULT_SIZE.columns) || Infinity);
  }

  get rows(): number {
    return this.#paging ? (this.#standing?.pageLines ?? this.#wire.rows ?? DEFAULT_SIZE.rows) : 0;
  }

  /** The pager must not eat the next command of a paste. */
  get isAttended(): boolean {
    return !this.#wire.hasEnded && !this.#wire.keyboard.holdsLine;
  }

  print(text: string): Promise<void> {
    const pager = this.#command?.pager;
    if (pager && !this.#editor) return this.#inTurn(() => pager.print(text));
    if (this.#editor) this.#editor.interject(printable(text));
    else this.write(printable(text));
    return this.drain();
  }

  ask(prompt: string, options?: { readonly secret?: boolean }): Promise<string | undefined> {
    return this.#inTurn(async () => {
      if (this.#command?.isStopped) return undefined;
      const typed = await this.#readLine({ prompt, secret: options?.secret });
      this.#command?.pager.startPage();
      if (typed.kind === 'cancelled') this.#command?.stop();
      return typed.kind === 'line' ? typed.line : undefined;
    });
  }

  hangUp(reason?: string): void {
    this.#presence.end(reason);
  }

  /** Converses until the user leaves, and closes the conversation. Resolves to the exit status. */
  async run(conversation: Conversation): Promise<number> {
    try {
      let standing = conversation.standing;
      for (;;) {
        this.#adopt(standing);
        const command = { conversation, history: this.#history, isConfiguring: isConfiguring(standing) };
        const typed = await this.#readLine({ prompt: standing.prompt, command });
        if (typed.kind === 'end-of-input') return this.isHungUp ? 1 : 0;
        if (typed.kind === 'cancelled') continue;
        const outcome = await this.#obey(conversation, typed);
        if (!outcome || outcome.ended) return outcome ? 0 : 1;
        standing = outcome;
      }
    } finally {
      conversation.close();
    }
  }

  /** As a script, for `ssh -t host COMMAND`: only questions are put to the user. */
  async runOnly(conversation: Conversation, lines: AsyncIterable<string>): Promise<number> {
    try {
      this.#adopt(conversation.standing);
      let failed = false;
      for await (const line of lines) {
        const outcome = await this.#execute(conversation, () => conversation.run(line));
        failed ||= !outcome || outcome.failed;
        if (!outcome || outcome.ended) return Number(failed);
      }
      const outcome = await this.#execute(conversation, () => conversation.finish());
      return Number(failed || !outcome || outcome.failed);
    } finally {
      conversation.close();
    }
  }

  write(text: string): void {
    if (this.isHungUp || text === '') return;
    this.#isAtMargin = text.endsWith('\n');
    this.#wire.write(text);
  }

  async drain(): Promise<void> {
    while (this.#wire.isCongested && !this.isHungUp) await this.#presence.waitForUser(this.#wire.change());
  }

  async readKey(longestText?: number): Promise<Key | undefined> {
    await this.drain();
    while (!this.isHungUp) {
      const key = this.#wire.nextKey(longestText);
      if (key || this.#wire.hasEnded) return key;
      await this.#presence.waitForUser(this.#wire.change());
    }
    return undefined;
  }

  async isPasting(): Promise<boolean> {
    const { keyboard } = this.#wire;
    // After a stall, timers run before the input that came meanwhile is read.
    if (keyboard.upcoming === undefined && keyboard.isInBurst) await sleep(BURST_GAP_MS).then(nextTurn);
    return /[\n\P{Cc}]/u.test(keyboard.upcoming ?? '');
  }

  page(text: string): Promise<void> {
    return new Pager(this, () => {}).print(text);
  }

  #adopt(standing: Standing): void {
    this.#standing = standing;
    this.#presence.idleTimeoutMs = standing.idleTimeoutMs;
  }

  #inTurn<Result>(act: () => Promise<Result>): Promise<Result> {
    const turn = this.#turns.then(act);
    this.#turns = turn.catch(() => {});
    return turn;
  }

  async #readLine(options: LineOptions): Promise<Typed> {
    this.#editor = new LineEditor(this, options);
    try {
      return await this.#editor.read();
    } finally {
      this.#editor = undefined;
    }
  }

  async #obey(conversation: Conversation, { line, ends }: Typed & { kind: 'line' }) {
    const run = (text: string) => this.#execute(conversation, () => conversation.run(text));
    if (ends && line.trim() === '') return run('end');
    const outcome = await run(line);
    if (outcome && !outcome.secret) this.#history.remember(line);
    return ends && outcome && isConfiguring(outcome) ? run('end') : outcome;
  }

  /** Resolves once all the output has been shown, or to nothing if the login ends first. */
  async #execute(conversation: Conversation, start: () => Promise<Outcome>): Promise<Outcome | undefined> {
    let isRunning = true;
    const newPager = () => new Pager(this, () => command.stop());
    const command: RunningCommand = {
      pager: newPager(),
      isStopped: false,
      stop() {
        command.isStopped = true;
        command.pager.drop();
        command.pager = newPager();
        if (isRunning) conversation.interrupt();
      },
    };
    this.#command = command;
    const { holdsInterrupt } = this.#wire.keyboard;
    const timer = holdsInterrupt ? setTimeout(() => this.#interrupt(), TYPED_AHEAD_INTERRUPT_MS) : undefined;
    try {
      const outcome = await this.#presence.wait(start());
      isRunning = outcome === undefined;
      if (isRunning) command.stop();
      await this.#turns;
      return outcome;
    } finally {
      clearTimeout(timer);
      this.#command = undefined;
    }
  }

  /** At a question or at the pager's prompt, Ctrl-C is read as a key. */
  #interrupt(): void {
    if (!this.#command || this.#editor || !this.#isAtMargin || !this.#wire.keyboard.holdsInterrupt) return;
    this.#wire.keyboard.dropThroughInterrupt();
    this.write('^C\n');
    this.#command.stop();
  }

  #sayGoodbye(reason: string): void {
    this.#wire.write(`${this.#isAtMargin ? '' : '\n'}${printable(reason)}\n`);
  }
}
