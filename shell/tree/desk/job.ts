/** One operating command that runs for a form or a program, which fetches its output piece by piece. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { plainText } from '../../../os/config/plain-text.ts';
import { type Command, CommandFailure, LockOutFailure, untilAborted } from '../../../os/features/command.ts';
import type { Screen } from '../conversation.ts';
import type { Draft } from '../draft.ts';
import { contextOf, describeFailure, resultsOf } from '../operating.ts';
import { Session } from '../session.ts';
import type { CommandCall, Progress } from './desk.ts';

/** In characters. With more output waiting, the command waits too. */
const MOST_WAITING = 256 * 1024;
const ABANDONED_AFTER_MS = 60_000;
const CUT_OFF = 'The command was cut off before its end, and may have done only a part of its work.';

type Output = Pick<Progress, 'data' | 'isLockOut'> & {
  lines: string[];
  items: unknown[];
  warnings: string[];
  errors: string[];
};

function noOutput(): Output {
  return { lines: [], items: [], warnings: [], errors: [] };
}

export function refusedProgress(state: Progress['state'], ...errors: string[]): Progress {
  return { ...noOutput(), job: '', state, errors };
}

export class Job implements Screen {
  readonly interactive = false;
  readonly id: string;
  askedAt = performance.now();
  readonly #session: Session;
  readonly #signal: AbortSignal;
  readonly #answers: (string | undefined)[];
  readonly #onEnd: () => void;
  readonly #abandonment: NodeJS.Timeout;
  #state: 'running' | 'done' | 'failed' = 'running';
  #output = noOutput();
  #waiting = 0;
  #question?: Progress['question'];
  #piece?: Uint8Array;
  #wakers = new Set<() => void>();

  /** `onEnd` is called once nobody will ask for it again. */
  constructor(id: string, { appliance, login }: Session, answers: readonly string[], onEnd: () => void) {
    this.id = id;
    this.#session = new Session(appliance, login, this);
    this.#signal = this.#session.signal;
    this.#answers = [...answers];
    this.#onEnd = onEnd;
    this.#abandonment = setTimeout(() => this.hangUp(), ABANDONED_AFTER_MS).unref();
  }

  async perform(command: Command, argument: unknown, call: CommandCall, draft?: Draft): Promise<void> {
    const work = this.#produce(command, argument, call, draft);
    try {
      await (command.sumsUp ? work : untilAborted(work, this.#signal));
    } catch (error) {
      if (!this.#signal.aborted) this.#fail(describeFailure(command, error), error instanceof LockOutFailure);
    }
    if (this.#state === 'running') this.#state = 'done';
    this.#wake();
  }

  /** Waits for its end or, if `isEager`, for any output. */
  async take(waitMs: number, isEager: boolean): Promise<Progress> {
    this.#noteInterest();
    const isReady = () =>
      this.#state !== 'running' || this.#question !== undefined || this.#waiting > (isEager ? 0 : MOST_WAITING);
    await this.#until(isReady, waitMs);
    const state = this.#state === 'running' && this.#question ? 'asking' : this.#state;
    const progress = { ...this.#output, job: this.id, state, question: this.#question } as const;
    [this.#output, this.#waiting] = [noOutput(), 0];
    if (this.#state === 'running') this.#wake();
    else this.hangUp();
    return progress;
  }

  answer(text: string): void {
    if (!this.#question) return;
    this.#answers.push(text);
    this.#question = undefined;
    this.#wake();
  }

  async feed(piece: Uint8Array): Promise<boolean> {
    this.#noteInterest();
    if (this.#piece) throw new Error('the last piece of this file has not been taken.');
    this.#piece = piece;
    this.#wake();
    // A question holds the command up until its caller answers.
    await this.#until(() => !this.#piece || this.#isOver || this.#question !== undefined);
    return !this.#isOver;
  }

  interrupt(): void {
    this.#session.interrupt();
    this.#question = undefined;
    this.#wake();
  }

  /** Whoever is still waiting must not take what it has given so far for the whole. */
  hangUp(): void {
    if (this.#state === 'running') this.#fail([CUT_OFF]);
    clearTimeout(this.#abandonment);
    this.interrupt();
    this.#onEnd();
  }

  async print(text: string): Promise<void> {
    for (const line of plainText(text).replace(/\n$/, '').split('\n')) this.#output.lines.push(line);
    await this.#added(text.length + 1);
  }

  async ask(prompt: string, options?: { readonly secret?: boolean }): Promise<string | undefined> {
    if (this.#answers.length > 0) return this.#answers.shift();
    this.#question = { prompt, secret: options?.secret === true };
    this.#wake();
    await this.#until(() => !this.#question);
    return this.#answers.shift();
  }

  #fail(errors: string[], isLockOut = false): void {
    this.#state = 'failed';
    Object.assign(this.#output, { errors, isLockOut: isLockOut || undefined });
  }

  #noteInterest(): void {
    this.askedAt = performance.now();
    this.#abandonment.refresh();
  }

  get #isOver(): boolean {
    return this.#state !== 'running' || this.#signal.aborted;
  }

  async #produce(command: Command, argument: unknown, call: CommandCall, draft?: Draft): Promise<void> {
    const { want = 'data', hasFile } = call;
    const context = {
      ...contextOf({ session: this.#session, draft, configure() {} }),
      file: hasFile ? this.#file() : undefined,
      print: (text: string) => this.print(text),
      warn: async (message: string) => {
        this.#output.warnings.push(plainText(message));
        await this.#added(message.length);
      },
    };
    for await (const { data, isItem } of resultsOf(command, argument, context)) {
      const rendered = want === 'data' ? undefined : command.render?.(data, context);
      for (const text of typeof rendered === 'string' ? [rendered] : (rendered ?? [])) {
        if (this.#signal.aborted && !command.sumsUp) return;
        await this.print(text);
      }
      if (want === 'text') continue;
      if (isItem) await this.#addItem(JSON.stringify(data));
      else this.#output = { ...this.#output, data };
    }
  }

  /** It may wait long to be taken, so it is a copy. */
  #addItem(json: string): Promise<void> {
    this.#output.items.push(JSON.parse(json));
    return this.#added(json.length);
  }

  async *#file(): AsyncIterable<Uint8Array> {
    for (;;) {
      await this.#until(() => this.#piece !== undefined || this.#signal.aborted);
      const piece = this.#piece;
      if (!piece) throw new CommandFailure('The file stopped before its end.');
      this.#piece = undefined;
      this.#wake();
      if (piece.length === 0) return;
      yield piece;
    }
  }

  async #added(size: number): Promise<void> {
    const isFirst = this.#waiting === 0;
    this.#waiting += size;
    // What the command prints without pausing goes out together.
    if (isFirst) void nextTurn().then(() => this.#wake());
    if (this.#waiting <= MOST_WAITING) return;
    this.#wake();
    await this.#until(() => this.#waiting <= MOST_WAITING || this.#signal.aborted);
  }

  #wake(): void {
    for (const waker of [...this.#wakers]) waker();
  }

  #until(isSo: () => boolean, limitMs?: number): Promise<void> {
    if (isSo()) return Promise.resolve();
    return new Promise((resolve) => {
      const end = () => {
        clearTimeout(timer);
        this.#wakers.delete(check);
        resolve();
      };
      const check = () => isSo() && end();
      const timer = limitMs === undefined ? undefined : setTimeout(end, limitMs);
      this.#wakers.add(check);
    });
  }
}
