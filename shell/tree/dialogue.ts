/** One login's conversation: its prompt, its mode, and where each line goes. */
import { LONGEST_LINE_BYTES } from '../../os/config/reader.ts';
import { Fault, Scanner } from '../../os/config/scanner.ts';
import type { Appliance, Login } from '../../os/features/appliance.ts';
import { COMMANDS, SCHEMA } from '../../os/features/features.ts';
import { hostname } from '../../os/features/system/declarations.ts';
import { user } from '../../os/features/users/declarations.ts';
import { Configuring } from './configuring.ts';
import type { Completion, Conversation, OpenConversation, Outcome, Screen, Standing } from './conversation.ts';
import { Clerk } from './desk/clerk.ts';
import type { Draft } from './draft.ts';
import { completionOf, helpFor, type Prospect } from './help.ts';
import { type Language, languageOf } from './language.ts';
import { DONE, Session, type Verdict } from './session.ts';
import type { Shell } from './shell-commands.ts';

const COMMENT = /^\s*!/;

/** A tab, or the byte-order mark of a pasted file, counts as a space. Positions in the line stay as they were. */
function spaced(line: string): string {
  return line.replace(/[\t\r\n]/g, ' ').replace(/^\ufeff/, '');
}

export class Dialogue implements Conversation, Shell {
  readonly session: Session;
  readonly desk: Clerk;
  readonly #language: Language;
  #configuring?: Configuring;

  constructor(appliance: Appliance, login: Login, screen: Screen, language: Language) {
    this.session = new Session(appliance, login, screen);
    this.desk = new Clerk(this.session, language.deskCommands);
    this.#language = language;
  }

  get standing(): Standing {
    const { appliance, account, rights, pageLines, width, idleTimeoutMs } = this.session;
    const configuration = appliance.configuration();
    const mode = this.#configuring ? `(${this.#configuring.mode})` : '';
    return {
      prompt: `${configuration.get(hostname)}${mode}${rights.edit.size > 0 ? '#' : '>'} `,
      pageLines: pageLines ?? account?.get(user.settings.pageLines),
      width,
      idleTimeoutMs,
    };
  }

  get draft(): Draft | undefined {
    return this.#configuring?.transaction.draft;
  }

  configure(confirmWithinMs?: number): void {
    this.#configuring ??= new Configuring(this, this.#language);
    this.#configuring.confirmWithinMs ??= confirmWithinMs;
  }

  async run(line: string): Promise<Outcome> {
    this.session.prompt = this.standing.prompt;
    if (Buffer.byteLength(line) > LONGEST_LINE_BYTES) {
      this.#configuring?.transaction.rejected.add('(a line that was too long)', undefined, []);
      return this.#outcome(await this.session.fail('The line is longer than 64 kB. Continue a long list with "add".'));
    }
    return this.#outcome(await (this.#configuring?.run(spaced(line)) ?? this.#operate(spaced(line))));
  }

  interrupt(): void {
    this.session.interrupt();
  }

  async help(line: string): Promise<string | undefined> {
    return COMMENT.test(line) ? undefined : helpFor(spaced(line), this.#prospect());
  }

  async complete(line: string): Promise<Completion> {
    return COMMENT.test(line) ? { line, choices: [] } : completionOf(line, this.#prospect());
  }

  async finish(): Promise<Outcome> {
    return this.#outcome((await this.#configuring?.finish()) ?? DONE);
  }

  close(): void {
    this.#configuring = undefined;
    this.session.interrupt();
    this.desk.close();
  }

  async #operate(line: string): Promise<Verdict> {
    // A pasted file, or a client that has lost track, may say `end` once too often.
    if (COMMENT.test(line) || /^(end)?$/i.test(line.trim())) return DONE;
    const { commands, secretWords } = this.#language;
    const scanner = new Scanner(line);
    scanner.tryKeyword({ do: '' });
    const word = scanner.peek().toLowerCase();
    const isSetting = this.session.appliance
      .configuration()
      .schema.kinds.some(({ keyword }) => keyword.split(' ')[0] === word);
    const secret = secretWords.has(word);
    if (!(isSetting || secret) || commands.startsWith(word)) return commands.run(line, scanner.at, this);
    const fault = new Fault('invalid', scanner.at, `"${word}" configures. Type "configure terminal" first.`);
    return { ...(await this.session.reject(line, fault, secret ? `${word} ...` : line)), secret };
  }

  #outcome(verdict: Verdict): Outcome {
    if (this.#configuring?.isOver) this.#configuring = undefined;
    return { ...this.standing, ...verdict, ended: this.session.ended };
  }

  #prospect(): Prospect {
    const { rights, appliance } = this.session;
    return {
      rights,
      configuration: this.draft?.editor.result ?? appliance.configuration(),
      attempt: (text, begun) =>
        this.#configuring?.attempt(text, begun) ?? this.#language.commands.read(text, 0, rights),
    };
  }
}

let language: Language | undefined;

export const openConversation: OpenConversation = (appliance, login, screen) => {
  language ??= languageOf(SCHEMA, COMMANDS);
  return new Dialogue(appliance, login, screen, language);
};
