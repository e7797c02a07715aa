/**
 * The running configuration, and every way in which it changes. Changes take turns, and each is applied and stored,
 * or neither.
 */
import { type Configuration, chained, type Rename, reversed } from '../config/configuration.ts';
import { printConfiguration } from '../config/printer.ts';
import { StoreError } from '../config/store/durable.ts';
import type { Cause, Revision, RevisionHeader } from '../config/store/revision-file.ts';
import type { Revisions } from '../config/store/revisions.ts';
import type { Rules } from '../engine/rules.ts';
import { brokenPromises, needsProof, newWarnings } from '../features/analysis/commit.ts';
import type { CommitRequest, CommitResult, Login } from '../features/appliance.ts';
import type { Cancel, Clock } from '../features/clock.ts';
import { CommandFailure } from '../features/command.ts';
import type { Dataplane } from '../features/dataplane.ts';
import type { LiveState } from '../features/feature.ts';
import { isoTime, spokenTime } from '../features/layout.ts';
import type { Log } from '../features/log/lines.ts';
import { type History, OVERTAKEN } from '../features/operations.ts';
import type { RunningContext } from '../features/running.ts';
import { Turns } from '../features/turns.ts';
import { authorOf, logDeed } from '../features/upkeep/deeds.ts';
import { lockOutBy } from './logins/lock-out.ts';
import { RevisionReader } from './revision-reader.ts';
import { CLOSED_RULES, daemonsHeader, type Version } from './starting.ts';

export interface CommitsHost {
  readonly revisions: Revisions;
  readonly clock: Clock;
  readonly log: Log;
  readonly dataplane: Dataplane;
  live(configuration: Configuration): LiveState;
  compile(configuration: Configuration): Rules;
  /** Why this machine refuses the commit, in whole sentences. */
  objection(request: CommitRequest): string | undefined;
  /** What the author should know about a change that is in force. */
  warnings(after: Configuration, before: Configuration): string[];
  configurationChanged(after: Configuration, before: Configuration, renames: readonly Rename[], author?: Login): void;
  /** Erases all that is stored but this revision. No other change comes in between. */
  wipe(revision: number, author: Login): Promise<void>;
  /** At each terminal where the user is logged in. No name stands for the local logins. */
  warnUser(name: string | undefined, message: string): void;
  liveChanged(): void;
  reportFault(error: unknown): void;
}

/** Commits that await `confirm`. */
interface Trial {
  readonly undoTo: Version;
  /** Whose they are. Absent for a local login. */
  user?: string;
  /** From `undoTo` to what runs. */
  renames: readonly Rename[];
  readonly deadline: number;
  readonly cancel: Cancel;
}

const NO_TRIAL = 'No commit is waiting to be confirmed.';

const DEEDS: Readonly<Partial<Record<Cause, string>>> = {
  rollback: 'rolled back',
  restore: 'restored',
  setup: 'set up',
  'factory-reset': "reset to the factory's",
};

export class Commits implements History {
  readonly #host: CommitsHost;
  readonly #turns = new Turns();
  readonly #reader: RevisionReader;
  #running: Version;
  #trial?: Trial;
  #waitingRefresh?: Promise<void>;
  #stopped = false;

  constructor(host: CommitsHost, running: Version) {
    this.#host = host;
    this.#reader = new RevisionReader(host.revisions, host.clock);
    this.#running = running;
  }

  get configuration(): Configuration {
    return this.#running.configuration;
  }

  get current(): number | undefined {
    return this.#running.revision;
  }

  get undoInMs(): number | undefined {
    return this.#trial && Math.max(0, Math.round(this.#trial.deadline - this.#host.clock.uptime()));
  }

  get trial(): ReturnType<RunningContext['trial']> {
    return this.#trial && { undoTo: this.startup(), undoInMs: this.undoInMs ?? 0 };
  }

  startup(): Configuration {
    return (this.#trial?.undoTo ?? this.#running).configuration;
  }

  revisions(): Promise<Revision[]> {
    return this.#host.revisions.list();
  }

  async configurationOf(revision: number): Promise<Configuration> {
    const held = [this.#running, this.#trial?.undoTo].find((version) => version?.revision === revision);
    return held?.configuration ?? this.#reader.read(revision).catch(asCommandFailure);
  }

  /** The analysis may be long, so it stands outside the turn: a fail-over must not wait for it. */
  async commit(request: CommitRequest, cause: Cause): Promise<CommitResult> {
    const { base, configuration, author } = request;
    // As they are before the commit, which may change both.
    const [host, rights, user] = [this.#host, author.rights(), author.user];
    if (needsProof(base, configuration)) {
      const broken = await brokenPromises(base, configuration, rights, host.live(configuration));
      if (base !== this.configuration) return { kind: 'stale' };
      if (broken.length > 0) return refusal([...broken, 'Nothing was changed.'].join('\n'));
    }
    const result = await this.#turns.take(async () => {
      const outcome = await this.#commit(request, cause);
      if (outcome.kind === 'committed' && cause === 'factory-reset') {
        this.#reader.forget();
        await host.wipe(this.current ?? 0, author).catch(asCommandFailure);
      }
      return outcome;
    });
    if (result.kind !== 'committed') return result;
    const brought = await newWarnings(base, configuration, rights, { origin: author.origin, user }).catch((error) =>
      host.reportFault(error),
    );
    return { ...result, warnings: [...(brought ?? []), ...(result.warnings ?? [])] };
  }

  confirm(author: Login): Promise<void> {
    return this.#turns.take(async () => {
      const { revision } = this.#running;
      if (author.rights().view.size === 0) throw new CommandFailure('You have no rights. Use "login" first.');
      if (!this.#trial || revision === undefined) throw new CommandFailure(NO_TRIAL);
      await this.#host.revisions.confirm(revision).catch(asCommandFailure);
      this.#endTrial();
      logDeed(this.#host.log, 'config', `Revision ${revision} confirmed`, author, this.configuration);
    });
  }

  revert(base: Configuration, author: Login): Promise<void> {
    return this.#turns.take(async () => {
      if (!this.#trial) throw new CommandFailure(NO_TRIAL);
      if (base !== this.configuration) throw new CommandFailure(OVERTAKEN);
      logDeed(this.#host.log, 'config', `Revision ${this.current} undone`, author, base);
      await this.#undo(this.#trial, author);
    });
  }

  refresh(): Promise<void> {
    this.#waitingRefresh ??= this.#turns
      .take(async () => {
        this.#waitingRefresh = undefined;
        if (this.#stopped) return;
        await this.#apply(this.#running);
        this.#host.liveChanged();
      })
      .catch((error) => this.#host.reportFault(error));
    return this.#waitingRefresh;
  }

  /** Resolves once no change is under way. */
  idle(): Promise<void> {
    return this.#turns.idle();
  }

  /** Lets the change that is under way finish, and refuses later ones. */
  stop(): Promise<void> {
    this.#stopped = true;
    this.#reader.forget();
    return this.#turns.take(async () => this.#trial?.cancel());
  }

  async #commit(request: CommitRequest, cause: Cause): Promise<CommitResult> {
    if (this.#stopped) return refusal('The appliance is stopping.');
    if (request.base !== this.configuration) return { kind: 'stale' };
    const objection = this.#host.objection(request);
    if (objection) return refusal(objection);
    const { configuration, author, renames, confirmWithinMs } = request;
    const before = this.#running;
    const joinsTrial = this.#trial !== undefined && cause !== 'factory-reset';
    // Or a user could undo, by letting a trial run out, what they have no right to change.
    if (joinsTrial && this.#trial?.user !== author.user) return refusal(this.#trialInTheWay());
    const undoTo = joinsTrial ? this.#trial?.undoTo : confirmWithinMs === undefined ? undefined : before;
    const troubles: string[] = [];
    try {
      const rules = this.#host.compile(configuration);
      const lockOut = request.force || confirmWithinMs !== undefined ? undefined : await this.#lockOut(request, rules);
      if (lockOut) return { kind: 'refused', reason: `${lockOut} ${waysPastLockOut(cause)}`, isLockOut: true };
      const header: RevisionHeader = {
        time: isoTime(this.#host.clock.now()),
        ...authorOf(author, before.configuration),
        cause,
        undoTo: undoTo && (undoTo.revision ?? 0),
      };
      const revision = await this.#hearing(troubles, () => this.#applyAndStore(header, configuration, rules));
      const deed = `Configuration ${DEEDS[cause] ?? 'committed'} as revision ${revision}`;
      logDeed(this.#host.log, 'config', deed, author, before.configuration);
      if (!undoTo) this.#endTrial();
      else if (confirmWithinMs !== undefined) this.#beginTrial(undoTo, confirmWithinMs);
      if (this.#trial) this.#trial.renames = chained(this.#trial.renames, renames);
      this.#swapIn({ configuration, revision }, renames, author);
      // Only now has the author's login followed a rename.
      if (this.#trial) this.#trial.user = author.user;
    } catch (error) {
      if (!(error instanceof StoreError)) this.#host.reportFault(error);
      return refusal(`Nothing was changed: ${(error as Error).message}`);
    }
    const mayHear = (['lanes', 'setup'] as const).every((area) => author.rights().mayViewArea(area));
    const warnings = [...(mayHear ? troubles : []), ...this.#host.warnings(configuration, before.configuration)];
    if (joinsTrial && confirmWithinMs === undefined) warnings.push(this.#trialWarning());
    return { kind: 'committed', warnings };
  }

  #lockOut(request: CommitRequest, rules: Rules): Promise<string | undefined> {
    const prospect = (configuration: Configuration, compile: () => Rules) => ({
      configuration,
      compile,
      live: this.#host.live(configuration),
    });
    const before = prospect(request.base, () => this.#host.compile(request.base));
    const after = prospect(request.configuration, () => rules);
    return lockOutBy(request, before, after, this.#host.dataplane);
  }

  /** What the kernel refuses, such as the lanes' queues, must not hold back the filters. But the author is told. */
  #hearing<Result>(troubles: string[], work: () => Promise<Result>): Promise<Result> {
    const stop = this.#host.dataplane.onEvent((event) => event.kind === 'warning' && troubles.push(event.text));
    return work().finally(stop);
  }

  /** The disk gets its chance to refuse before any packet has followed the new rules. */
  async #applyAndStore(header: RevisionHeader, configuration: Configuration, rules: Rules): Promise<number> {
    const staged = await this.#host.revisions.stage(header, printConfiguration(configuration));
    try {
      await this.#host.dataplane.apply(rules);
      return (await staged.publish()).number;
    } catch (error) {
      await staged.discard();
      await this.#apply(this.#running).catch((fault) => this.#host.reportFault(fault));
      throw error;
    }
  }

  #apply({ configuration, revision }: Version): Promise<void> {
    return this.#host.dataplane.apply(revision === undefined ? CLOSED_RULES : this.#host.compile(configuration));
  }

  #swapIn(version: Version, renames: readonly Rename[], author?: Login): void {
    const { configuration: before, revision } = this.#running;
    if (revision !== undefined) void this.#reader.keep(revision, Promise.resolve(before));
    this.#running = version;
    try {
      this.#host.configurationChanged(version.configuration, before, renames, author);
    } catch (error) {
      // The change is stored and in force, so its author must not be told otherwise.
      this.#host.reportFault(error);
    }
  }

  /** A second `commit confirmed` sets a new time, and still goes back to before the first. */
  #beginTrial(undoTo: Version, withinMs: number): void {
    const { clock } = this.#host;
    const expire = () => this.#turns.take(() => this.#expire(trial)).catch((error) => this.#host.reportFault(error));
    const trial: Trial = {
      undoTo,
      renames: this.#trial?.renames ?? [],
      deadline: clock.uptime() + withinMs,
      cancel: clock.after(withinMs, expire),
    };
    this.#trial?.cancel();
    this.#trial = trial;
  }

  #endTrial(): void {
    this.#trial?.cancel();
    this.#trial = undefined;
  }

  #trialWarning(): string {
    const left = spokenTime(this.undoInMs ?? 0);
    return `An earlier commit awaits "confirm". Without it, this one too is undone in ${left}.`;
  }

  #trialInTheWay(): string {
    return (
      `Another user's commit awaits "confirm", and would take this one with it if undone in ${spokenTime(this.undoInMs ?? 0)}. ` +
      'Nothing was changed. Wait, keep theirs with "confirm", or undo it with "configure revert now".'
    );
  }

  async #expire(trial: Trial): Promise<void> {
    if (this.#trial !== trial) return;
    const news = `Revision ${this.current} was not confirmed in time, and is undone`;
    this.#host.log.write('config', news);
    // First, as the undoing may rename the user or end the login.
    this.#host.warnUser(trial.user, `${news}.`);
    await this.#undo(trial);
  }

  /** It goes ahead on a disk that refuses it: the stored trial is undone by a restart all the same. */
  async #undo(trial: Trial, author?: Login): Promise<void> {
    const { revisions, clock } = this.#host;
    const { configuration, revision } = trial.undoTo;
    await this.#apply(trial.undoTo);
    const stored =
      revision === undefined
        ? undefined
        : await revisions.add(daemonsHeader(clock, 'undo'), printConfiguration(configuration)).catch(() => undefined);
    this.#endTrial();
    this.#swapIn({ configuration, revision: stored?.number ?? revision }, reversed(trial.renames), author);
  }
}

function waysPastLockOut(cause: Cause): string {
  const verb = cause === 'rollback' || cause === 'restore' ? cause : 'commit';
  return `Use "${verb} confirmed" to try it for a while, or "${verb} force" if you mean it.`;
}

function refusal(reason: string): CommitResult {
  return { kind: 'refused', reason };
}

function asCommandFailure(error: Error): never {
  throw new CommandFailure(error.message.replace(/^./, (first) => first.toUpperCase()));
}
