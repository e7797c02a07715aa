/** Carries one command's lines through its pipes to the screen. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Stage } from './pipes.ts';
import type { Session } from './session.ts';

const LINES_A_BATCH = 500;

function splitLines(text: string): string[] {
  return text.replace(/\n$/, '').split('\n');
}

export class Output {
  readonly #session: Session;
  readonly #stages: readonly Stage[];
  readonly #signal?: AbortSignal;

  /** Nothing more is printed once the signal aborts. */
  constructor(session: Session, stages: readonly Stage[], signal?: AbortSignal) {
    this.#session = session;
    this.#stages = stages;
    this.#signal = signal;
  }

  /** In batches, so that a long output can be interrupted and lets others be served. */
  async write(text: string | Iterable<string>): Promise<void> {
    let batch: string[] = [];
    for (const line of typeof text === 'string' ? splitLines(text) : text) {
      if (this.#signal?.aborted) return;
      for (const part of splitLines(line)) batch.push(part);
      if (batch.length < LINES_A_BATCH) continue;
      await this.#send(batch, 0);
      await nextTurn();
      batch = [];
    }
    await this.#send(batch, 0);
  }

  async end(): Promise<void> {
    for (const [i, stage] of this.#stages.entries()) await this.#send(stage.end?.() ?? [], i + 1);
  }

  async #send(lines: readonly string[], firstStage: number): Promise<void> {
    const passed = this.#stages.slice(firstStage).reduce((kept, stage) => stage.pass(kept), lines);
    if (!this.#signal?.aborted) await this.#session.say(passed);
  }
}
