/** What one login's two modes share: who it is, its terminal's settings, and how it is told things. */

import type { Entry } from '../../os/config/entry.ts';
import { pointerFor } from '../../os/config/habits.ts';
import { plainText } from '../../os/config/plain-text.ts';
import type { Rights } from '../../os/config/rights.ts';
import type { Fault } from '../../os/config/scanner.ts';
import type { Appliance, Login } from '../../os/features/appliance.ts';
import { entryOf } from '../../os/features/upkeep/deeds.ts';
import { user } from '../../os/features/users/declarations.ts';
import { placeAfter } from './characters.ts';
import type { Screen } from './conversation.ts';

/** How a line went. */
export interface Verdict {
  readonly failed: boolean;
  readonly secret?: boolean;
}

export const DONE: Verdict = { failed: false };
export const FAILED: Verdict = { failed: true };

/** Every job at a desk ends by this, and making it anew would take a stack trace each time. */
const INTERRUPTED = new DOMException('interrupted', 'AbortError');

const LONG_LIST = /(?:[\w-]+, ){5}/;
const ROW = /\S.{0,75}(?= |$)|\S+/g;

/** A message with a long list of words is broken into rows that fit 80 columns. */
function rowsOf(message: string): string[] {
  const rows = LONG_LIST.test(message) ? [...message.matchAll(ROW)].map(([row]) => row) : [message];
  return rows.map((row, i) => `% ${i > 0 ? '  ' : ''}${row}`);
}

export function describeFault({ kind, message }: Fault): string[] {
  if (kind === 'ambiguous') return rowsOf(`Ambiguous command: ${message}`);
  return [
    kind === 'incomplete' ? '% Incomplete command.' : "% Invalid input detected at '^' marker.",
    ...rowsOf(message),
  ];
}

export class Session {
  readonly appliance: Appliance;
  readonly login: Login;
  readonly screen: Screen;
  /** Set by `terminal`. */
  pageLines?: number;
  width?: number;
  /** After `disable`, the user may only view. */
  disabled = false;
  ended = false;
  /** The prompt at which the running line was typed. */
  prompt = '';
  #interruption?: AbortController;

  constructor(appliance: Appliance, login: Login, screen: Screen) {
    this.appliance = appliance;
    this.login = login;
    this.screen = screen;
  }

  get rights(): Rights {
    return this.disabled ? this.login.rights().viewOnly() : this.login.rights();
  }

  get account(): Entry | undefined {
    return entryOf(this.login, this.appliance.configuration());
  }

  /** 0 for never. */
  get idleTimeoutMs(): number {
    const timeout = this.account?.get(user.settings.timeout) ?? 'never';
    return timeout === 'never' ? 0 : timeout;
  }

  /** Aborted when the running line is interrupted. */
  get signal(): AbortSignal {
    this.#interruption ??= new AbortController();
    return this.#interruption.signal;
  }

  interrupt(): void {
    this.#interruption?.abort(INTERRUPTED);
    this.#interruption = undefined;
  }

  /** Everything that the shell prints passes here, and loses its control characters. */
  async say(lines: readonly string[]): Promise<void> {
    if (lines.length > 0) await this.screen.print(plainText(`${lines.join('\n')}\n`));
  }

  warn(messages: readonly string[]): Promise<void> {
    return this.say(messages.map((message) => `% Warning: ${message}`));
  }

  async fail(...messages: readonly string[]): Promise<Verdict> {
    await this.say(messages.map((message) => `% Error: ${message}`));
    return FAILED;
  }

  /** A script's line was not echoed, so it is printed for the caret to point at: as `shown`, less any secret. */
  async reject(line: string, fault: Fault, shown = line): Promise<Verdict> {
    const { interactive } = this.screen;
    const { column } = placeAfter(this.prompt + plainText(line.slice(0, fault.at)), this.width || Infinity);
    const caret = fault.kind === 'invalid' ? [`${' '.repeat(column)}^`] : [];
    const pointer = pointerFor(line);
    const cause = [...describeFault(fault), ...(pointer ? [`% ${pointer}`] : [])];
    await this.say([...(interactive ? [] : [this.prompt + shown]), ...caret, ...cause]);
    return FAILED;
  }
}
