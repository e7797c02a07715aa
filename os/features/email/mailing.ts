/** Gathers the lines for `email`, and mails them together as the hold-offs and the profile allow. */

import type { Configuration } from '../../config/configuration.ts';
import * as is from '../../config/store/shape.ts';
import type { StateFile } from '../../config/store/state-file.ts';
import type { Mail, Receipt } from '../../services/email/mail.ts';
import { fieldsOf } from '../../services/link.ts';
import { formatIpv4 } from '../../wire/address.ts';
import type { Cancel } from '../clock.ts';
import { CommandFailure } from '../command.ts';
import { relaying } from '../dns/relaying.ts';
import { Backlog } from '../log/backlog.ts';
import { type LogLine, STORED_LINE } from '../log/lines.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { domain, fullName, hostname, logLines } from '../system/declarations.ts';
import { emailEntry, SMTP_PORT } from './declarations.ts';
import { type Letter, logLetter } from './letters.ts';

const { settings } = emailEntry;
const FIRST_RETRY_MS = 5000;
const LONGEST_RETRY_MS = 15 * 60_000;
/** Most lines have been mailed by then, and so cost the flash memory nothing. */
const FIRST_SAVE_MS = 60_000;
const SAVE_GAP_MS = 15 * 60_000;
const LONGEST_ANSWER = 300;

/** A server's words may run over many lines. */
function briefly(words: unknown): string {
  return String(words).replace(/\s+/g, ' ').trim().slice(0, LONGEST_ANSWER);
}

class Mailing implements Running {
  readonly #context: RunningContext;
  readonly #backlog = new Backlog();
  readonly #file: StateFile<LogLine[]>;
  /** Uptimes: of the oldest waiting line, the last mail, the next try after a failure, and the last save. */
  #waitingSince = 0;
  #sentAt = Number.NEGATIVE_INFINITY;
  #retryAt = 0;
  #savedAt = Number.NEGATIVE_INFINITY;
  #failures = 0;
  #toldFault?: string;
  #hasSavedLines = false;
  #isSending = false;
  #isRunning = false;
  #cancelSend?: Cancel;
  #cancelSave?: Cancel;

  constructor(context: RunningContext) {
    this.#context = context;
    this.#file = context.stateFile({ name: 'email', version: 1, shape: is.someOf(STORED_LINE) });
    for (const line of this.#file.read() ?? []) this.#backlog.add(line);
    this.#hasSavedLines = this.#backlog.size > 0;
    context.log.carry('email', (line) => this.#take(line));
  }

  start(): void {
    this.#isRunning = true;
    this.#plan();
  }

  configurationChanged(after: Configuration, before: Configuration): void {
    if (!after.only(emailEntry).equals(before.only(emailEntry))) this.#retryAt = this.#failures = 0;
    this.#plan();
  }

  liveChanged(): void {
    this.#plan();
  }

  stop(): void {
    this.#save();
    this.#isRunning = false;
  }

  /** Sends at once, whatever the hold-offs and the profile say. Rejects with a CommandFailure. */
  async send(letter: Letter): Promise<Receipt> {
    const { clock, running, services } = this.#context;
    const configuration = this.#context.configuration();
    const entry = configuration.only(emailEntry);
    const [server, to] = [entry.get(settings.server), entry.get(settings.to)];
    if (!server || !to) throw new CommandFailure('Give "email" a "server" and a "to" first.');
    const { host, port = SMTP_PORT } = server;
    const addresses = await running(relaying).resolve(host);
    const ownAddress = `${configuration.get(hostname)}@${configuration.get(domain) ?? 'ashlar.internal'}`;
    const mail: Mail = {
      ...letter,
      server: {
        host,
        port,
        // Each try after a failure takes the name's next address.
        address: formatIpv4(addresses[this.#failures % addresses.length]),
        tls: entry.get(settings.tls),
        certificate: entry.get(settings.certificate),
        user: entry.get(settings.user),
        password: entry.get(settings.password),
      },
      hostname: fullName(configuration),
      from: entry.get(settings.from) ?? ownAddress,
      to,
      time: clock.now(),
    };
    try {
      const { answer, refusals } = fieldsOf(await services.call('email.send', mail));
      return {
        answer: briefly(answer),
        refusals: Array.isArray(refusals) ? refusals.slice(0, to.length).map(briefly) : [],
      };
    } catch (error) {
      throw new CommandFailure(`${host} port ${port} did not take the mail: ${briefly((error as Error).message)}`);
    }
  }

  #isSetUp(): boolean {
    const entry = this.#context.configuration().only(emailEntry);
    return entry.has(settings.server) && entry.has(settings.to);
  }

  #take(line: LogLine): void {
    if (!this.#isSetUp()) return;
    const { clock } = this.#context;
    const isFirst = this.#backlog.size === 0;
    if (isFirst) this.#waitingSince = clock.uptime();
    this.#backlog.add(line);
    const saveInMs = Math.max(FIRST_SAVE_MS, this.#savedAt + SAVE_GAP_MS - clock.uptime());
    this.#cancelSave ??= clock.after(saveInMs, () => this.#save());
    if (isFirst) this.#plan();
  }

  #plan(): void {
    this.#cancelSend?.();
    if (!this.#isRunning || this.#isSending || this.#backlog.size === 0) return;
    const { clock, configuration, live } = this.#context;
    const entry = configuration().only(emailEntry);
    if (!this.#isSetUp()) {
      this.#backlog.clear();
      this.#save();
    } else if (live().inProfile(entry)) {
      const holds = [this.#waitingSince + entry.get(settings.holdBefore), this.#sentAt + entry.get(settings.holdAfter)];
      this.#cancelSend = clock.after(Math.max(...holds, this.#retryAt) - clock.uptime(), () => this.#sendBacklog());
    }
  }

  async #sendBacklog(): Promise<void> {
    const { clock, configuration } = this.#context;
    const [lines, lost, startedAt] = [this.#backlog.lines(), this.#backlog.lost, clock.uptime()];
    this.#isSending = true;
    try {
      const { refusals } = await this.send(logLetter(lines, lost, configuration()));
      this.#backlog.remove(lines);
      this.#backlog.lost -= lost;
      [this.#waitingSince, this.#sentAt, this.#failures] = [startedAt, clock.uptime(), 0];
      if (this.#hasSavedLines) this.#save();
      this.#tell(refusals.length > 0 ? `The mail server refused ${refusals.join('; ')}` : undefined);
    } catch (error) {
      this.#retryAt = clock.uptime() + Math.min(FIRST_RETRY_MS * 2 ** this.#failures++, LONGEST_RETRY_MS);
      // The first try of a start may come before the network is there.
      if (this.#failures > 1) this.#tell(`The log is not mailed yet. ${(error as Error).message}`);
    }
    this.#isSending = false;
    this.#plan();
  }

  /** Once for each cause, and never by mail, or a fault would feed itself. */
  #tell(fault: string | undefined): void {
    const { configuration, log } = this.#context;
    const targets = configuration()
      .get(logLines.event)
      .filter((target) => target !== 'email');
    if (fault && fault !== this.#toldFault)
      log.write('event', fault, { targets, about: [configuration().only(emailEntry)] });
    this.#toldFault = fault;
  }

  #save(): void {
    this.#cancelSave?.();
    this.#cancelSave = undefined;
    if (!this.#isRunning || (this.#backlog.size === 0 && !this.#hasSavedLines)) return;
    this.#hasSavedLines = this.#backlog.size > 0;
    this.#savedAt = this.#context.clock.uptime();
    void this.#file.write(this.#backlog.lines());
  }
}

export const mailing = runningPart((context) => new Mailing(context));
