/** The daemon's end of one login's desk. */

import { randomUUID } from 'node:crypto';
import type { Configuration } from '../../../os/config/configuration.ts';
import { quoted } from '../../../os/config/plain-text.ts';
import { LONGEST_LINE_BYTES } from '../../../os/config/reader.ts';
import { AREAS, type Area, type Rights } from '../../../os/config/rights.ts';
import { Fault } from '../../../os/config/scanner.ts';
import { type Command, mayRun, rightFor } from '../../../os/features/command.ts';
import { display } from '../../../os/features/display/declarations.ts';
import { hostname } from '../../../os/features/system/declarations.ts';
import { timezone, zoneOffsetMs } from '../../../os/features/time/zone.ts';
import { anyPassword, user } from '../../../os/features/users/declarations.ts';
import type { Session } from '../session.ts';
import { faultsInParts, valueOrFault } from './datum.ts';
import type * as types from './desk.ts';
import { Drafting } from './drafting.ts';
import { Entries, valuesOf } from './entries.ts';
import { Job, refusedProgress } from './job.ts';
import { type Outline, outlineKey, outlineOf } from './outline.ts';
import { faultIn, Malformed, REQUESTS } from './requests.ts';
import { submit } from './submitting.ts';

const MOST_JOBS = 32;
const USUAL_WAIT_MS = 10_000;
/** Time for a command that sums up to do so. */
const STOPPING_MS = 1000;
const NO_JOB = 'That command has ended.';

function need(request: unknown, check: keyof typeof REQUESTS): void {
  const fault = faultIn(request, REQUESTS[check]);
  if (fault) throw new Malformed(fault);
}

export class Clerk implements types.Desk {
  readonly #session: Session;
  readonly #commands: readonly Command[];
  readonly #jobs = new Map<string, Job>();
  readonly #outlineKeys = new WeakMap<Configuration, { readonly levels: string; readonly key: string }>();

  constructor(session: Session, commands: readonly Command[]) {
    this.#session = session;
    this.#commands = commands;
  }

  async standing(): Promise<types.DeskStanding> {
    const { appliance, login, account, rights, idleTimeoutMs } = this.#session;
    const configuration = appliance.configuration();
    const areas = Object.keys(AREAS) as Area[];
    const [now, zone] = [appliance.clock.now(), configuration.get(timezone)];
    return {
      user: login.user,
      hostname: configuration.get(hostname),
      isOpen: !anyPassword(configuration),
      viewAreas: areas.filter((area) => rights.mayViewArea(area)),
      editAreas: areas.filter((area) => rights.mayEditArea(area)),
      mayEditSomething: rights.edit.size > 0,
      display: valuesOf(configuration.only(display), Object.values(display.settings)),
      now,
      zoneOffsetMs: zoneOffsetMs(zone, now),
      timezone: zone,
      revision: appliance.history.current,
      undoInMs: appliance.history.undoInMs,
      idleTimeoutMs,
      pageLines: account?.get(user.settings.pageLines),
      outlineKey: this.#outlineKey(configuration, rights),
    };
  }

  async outline(): Promise<Outline> {
    const { appliance, rights } = this.#session;
    return outlineOf(appliance.configuration(), this.#runnable(rights), rights);
  }

  async list(query: types.ListQuery): Promise<types.EntryList | undefined> {
    need(query, 'list');
    return this.#entries().list(query, this.#session.appliance.live());
  }

  async names(query: types.ListQuery): Promise<types.NameList | undefined> {
    need(query, 'list');
    return this.#entries().names(query);
  }

  async read({ kind, name }: types.EntryName): Promise<types.EntryData | undefined> {
    need({ kind, name }, 'read');
    return this.#entries().read({ kind, name }, this.#session.appliance.live());
  }

  preview(submission: types.Submission): Promise<types.ChangeOutcome> {
    return this.#submit(submission, true);
  }

  commit(submission: types.Submission): Promise<types.ChangeOutcome> {
    return this.#submit(submission, false);
  }

  async run(call: types.CommandCall): Promise<types.Progress> {
    const malformed = faultIn(call, REQUESTS.run);
    if (malformed) return refusedProgress('invalid', malformed);
    const { appliance, rights } = this.#session;
    const command = this.#commands.find(({ words }) => words === call.words);
    if (!command) return refusedProgress('missing', `There is no command ${quoted(call.words)}.`);
    if (!this.#mayRun(command, rights)) return refusedProgress('forbidden', `You may not run "${command.words}".`);
    const misuse = misuseOf(command, call);
    if (misuse) return refusedProgress('invalid', misuse);
    const partFaults = faultsInParts(command.argument, call.parts ?? {});
    const messages = Object.values(partFaults);
    if (messages.length > 0) return { ...refusedProgress('invalid', ...messages), partFaults };
    const argument = valueOrFault(command.argument, call.argument ?? '', true);
    if (argument instanceof Fault) return refusedProgress('invalid', argument.message);
    const drafting = call.draft && (await Drafting.of(call.draft, appliance.configuration(), rights));
    if (drafting?.failure) return refusedProgress('invalid', ...drafting.faults.map(({ message }) => message));
    // Pages that were left while following a command must not use up the room.
    if (this.#jobs.size >= MOST_JOBS)
      [...this.#jobs.values()].reduce((a, b) => (a.askedAt <= b.askedAt ? a : b)).hangUp();
    const id = randomUUID();
    const job = new Job(id, this.#session, call.answers ?? [], () => this.#jobs.delete(id));
    this.#jobs.set(id, job);
    void job.perform(command, argument, call, drafting?.draft);
    return job.take(call.waitMs ?? (call.hasFile ? 0 : USUAL_WAIT_MS), false);
  }

  async follow(request: Parameters<types.Desk['follow']>[0]): Promise<types.Progress> {
    need(request, 'follow');
    const job = this.#jobs.get(request.job);
    if (request.answer !== undefined) job?.answer(request.answer);
    return job?.take(request.waitMs ?? USUAL_WAIT_MS, true) ?? refusedProgress('missing', NO_JOB);
  }

  async feed(request: Parameters<types.Desk['feed']>[0]): Promise<boolean> {
    need(request, 'feed');
    return this.#jobs.get(request.job)?.feed(Buffer.from(request.piece, 'base64')) ?? false;
  }

  async stop(request: Parameters<types.Desk['stop']>[0]): Promise<types.Progress> {
    need(request, 'stop');
    const job = this.#jobs.get(request.job);
    job?.interrupt();
    return job?.take(STOPPING_MS, false) ?? refusedProgress('missing', NO_JOB);
  }

  close(): void {
    for (const job of this.#jobs.values()) job.hangUp();
  }

  /** Some commands that change things need no right, such as `confirm`. */
  #mayRun(command: Command, rights: Rights): boolean {
    return mayRun(command, rights) && (!this.#session.login.token?.readOnly || rightFor(command) === 'view');
  }

  #runnable(rights: Rights): Command[] {
    return this.#commands.filter((command) => this.#mayRun(command, rights));
  }

  /** Every request asks for it. */
  #outlineKey(configuration: Configuration, rights: Rights): string {
    const levels = `${[...rights.view]} ${[...rights.edit]}`;
    const known = this.#outlineKeys.get(configuration);
    if (known?.levels === levels) return known.key;
    const key = outlineKey(configuration, this.#runnable(rights), rights);
    this.#outlineKeys.set(configuration, { levels, key });
    return key;
  }

  #entries(): Entries {
    return new Entries(this.#session.appliance.configuration(), this.#session.rights);
  }

  async #submit(submission: types.Submission, isPreview: boolean): Promise<types.ChangeOutcome> {
    const message = faultIn(submission, REQUESTS.submit);
    if (message) return { state: 'invalid', faults: [{ message }], warnings: [], lines: [], diff: [] };
    return submit(this.#session, submission, isPreview);
  }
}

function misuseOf({ words, takesFile, notWhileConfiguring }: Command, call: types.CommandCall): string | undefined {
  if (call.hasFile && !takesFile) return `"${words}" takes no file.`;
  if (call.draft && notWhileConfiguring) return `"${words}" cannot run on a draft.`;
  return Buffer.byteLength(call.argument ?? '') > LONGEST_LINE_BYTES ? 'This is longer than 64 kB.' : undefined;
}
