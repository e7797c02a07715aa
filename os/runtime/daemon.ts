/** The daemon's main thread: it joins the store, the forwarding, the features and the ways in. */

import type { OpenConversation } from '../../shell/tree/conversation.ts';
import type { Configuration } from '../config/configuration.ts';
import { Store } from '../config/store/store.ts';
import type { Rules } from '../engine/rules.ts';
import type { Appliance, Login } from '../features/appliance.ts';
import type { Clock, SettableClock } from '../features/clock.ts';
import { CommandFailure } from '../features/command.ts';
import { compileRules, FEATURES } from '../features/features.ts';
import { languageHandlers, shelf } from '../features/languages/shelf.ts';
import type { Machine } from '../features/operations.ts';
import type { RunningPart } from '../features/running.ts';
import { logLines } from '../features/system/declarations.ts';
import { logDeed } from '../features/upkeep/deeds.ts';
import { tokens } from '../features/web/tokens.ts';
import { ApplianceClock } from './appliance-clock.ts';
import { Commits, type CommitsHost } from './commits.ts';
import type { Forwarding, ForwardingOptions } from './forwarding.ts';
import { lastRun } from './last-run.ts';
import { Logbook } from './log.ts';
import { Gatekeeper } from './logins/gate.ts';
import { givenPorts, type PortFlags, type PortPolicy } from './ports.ts';
import { RunningParts } from './running-parts.ts';
import { settingsOfServices } from './service-settings.ts';
import type { Services, ServicesOptions, Settings } from './services.ts';
import { CLOSED_RULES, chooseStart, type Start } from './starting.ts';

export interface DaemonOptions extends PortFlags {
  readonly stateFolder: string;
  /** Replaces the stored configuration. */
  readonly configuration?: Configuration;
  readonly serial?: string;
  readonly cache: boolean;
  readonly maxSessions?: number;
}

/** All that the daemon reaches outside itself, but for its state folder. */
export interface Surroundings {
  readonly clock: Clock;
  readonly machine: Machine;
  readonly factoryText: string;
  readonly startForwarding: (options: ForwardingOptions) => Promise<Forwarding>;
  readonly startServices: (options: ServicesOptions) => Promise<Services>;
  readonly openConversation: OpenConversation;
  /** For whoever started the daemon: notices of the start, alerts, and the stacks of internal faults. */
  readonly tell: (text: string) => void;
  /** Besides those of the features. */
  readonly parts?: readonly RunningPart[];
  /** By default, those that the flags and `port` lines name. */
  readonly ports?: PortPolicy;
}

type Outside = Surroundings & { readonly clock: SettableClock };

/** Why the daemon asks to be stopped. */
export type Ending = { readonly kind: 'reload' } | { readonly kind: 'failure'; readonly error: Error };

/** Time for the answer to `reload` to reach its terminal. */
const RELOAD_DELAY_MS = 200;

export class Daemon {
  readonly ending: Promise<Ending>;
  readonly gate: Gatekeeper;
  readonly #options: DaemonOptions;
  readonly #outside: Outside;
  readonly #store: Store;
  readonly #start: Start;
  readonly #log: Logbook;
  readonly #ports: PortPolicy;
  #end!: (ending: Ending) => void;
  // Each is there once the start has come so far.
  #parts!: RunningParts;
  #forwarding!: Forwarding;
  #commits!: Commits;
  #services!: Services;
  #appliance!: Appliance;

  /** Resolves once traffic flows. An error's message is fit for the user, and nothing is left running. */
  static async start(options: DaemonOptions, outside: Surroundings): Promise<Daemon> {
    const store = await Store.open(options.stateFolder);
    let daemon: Daemon | undefined;
    try {
      const clock = new ApplianceClock(outside.clock, store, outside.tell, outside.machine.image);
      const isSalvage = outside.machine.image?.stateFault !== undefined;
      const start = await chooseStart(store, clock, outside.factoryText, options.configuration, isSalvage);
      daemon = new Daemon(options, { ...outside, clock }, store, start);
      await daemon.#bringUp();
      return daemon;
    } catch (error) {
      await (daemon ? daemon.#takeDown() : store.close()).catch(() => {});
      throw error;
    }
  }

  private constructor(options: DaemonOptions, outside: Outside, store: Store, start: Start) {
    this.#options = options;
    this.#outside = outside;
    this.#store = store;
    this.#start = start;
    this.#ports = outside.ports ?? givenPorts(options, outside.machine);
    this.ending = new Promise((resolve) => {
      this.#end = resolve;
    });
    this.#log = new Logbook(store, outside.clock, (kind) => this.#configuration().get(logLines[kind]));
    this.#log.follow(({ kind, text }) => kind === 'alert' && outside.tell(`alert: ${text}`));
    this.gate = new Gatekeeper({
      clock: outside.clock,
      log: this.#log,
      configuration: () => this.#configuration(),
      live: () => this.#appliance.live(),
      tokens: () => this.#parts.get(tokens),
      isClosed: () => this.#commits.current === undefined,
      converse: (login, screen) => outside.openConversation(this.#appliance, login, screen),
    });
  }

  get appliance(): Appliance {
    return this.#appliance;
  }

  /** Resolves once no commit or refresh is under way. */
  idle(): Promise<void> {
    return this.#commits.idle();
  }

  stop(): Promise<void> {
    this.#log.write('event', 'Stopped');
    return this.#takeDown();
  }

  /** For an error that only a bug explains. Its message may name anything, so the log does not get it. */
  reportFault(error: unknown): void {
    this.#outside.tell(`internal fault: ${error instanceof Error ? error.stack : error}`);
    this.#log.alert("An internal fault occurred. The daemon's standard error has the details");
  }

  #fail(error: Error): void {
    this.#log.alert("Forwarding failed, so Ashlar stopped. The daemon's standard error has the cause");
    this.#end({ kind: 'failure', error });
  }

  #configuration(): Configuration {
    return (this.#commits ?? this.#start).configuration;
  }

  #compile(configuration: Configuration): Rules {
    return compileRules(configuration, this.#parts.live(configuration));
  }

  async #bringUp(): Promise<void> {
    const { configuration, closed, settle } = this.#start;
    const { cache, maxSessions, stateFolder } = this.#options;
    const ports = this.#ports.choose(configuration);
    this.#createParts();
    const rules = closed ? CLOSED_RULES : this.#compile(configuration);
    this.#forwarding = await this.#outside.startForwarding({ ...ports, rules, cache, maxSessions });
    void this.#forwarding.failure.then((error) => this.#fail(error));
    // Sessions taken over from a killed daemon would go on crossing.
    if (closed) await this.#forwarding.dataplane.clearSessions({});
    this.#commits = new Commits(this.#commitsHost(), await settle());
    this.#appliance = this.#operations();
    this.#announceStart();
    this.#forwarding.dataplane.onEvent((event) => this.#parts.tell((part) => part.event?.(event)));
    this.#parts.tell((part) => part.start?.());
    this.#services = await this.#outside.startServices({
      gate: this.gate,
      hasConnection: (connection) => this.#forwarding.dataplane.hasConnection(connection),
      stateFolder,
      connectSelf: (pid) => this.#forwarding.connectSelf(pid),
      log: (text, kind) => this.#log.write(kind, text),
      settings: this.#serviceSettings(),
      handlers: languageHandlers(() => this.#parts.get(shelf)),
    });
    // A part may have changed its mind in the meantime.
    this.#updateServices();
  }

  #serviceSettings(): Settings {
    const { services, serial } = settingsOfServices(this.#configuration(), this.#options.serial);
    return { services: { ...services, ...this.#parts.services() }, serial };
  }

  #updateServices(): void {
    this.#services?.update(this.#serviceSettings());
  }

  async #takeDown(): Promise<void> {
    try {
      await this.#commits?.stop();
      await Promise.all([this.#services?.stop(), this.#parts?.stop()]);
    } finally {
      this.#log.close();
      await Promise.resolve(this.#forwarding?.stop()).finally(() => this.#store.close());
    }
  }

  #announceStart(): void {
    const { current } = this.#commits;
    this.#log.write(
      'event',
      `Ashlar ${this.#outside.machine.version} started${current ? ` with revision ${current}` : ''}`,
    );
    for (const notice of [...this.#start.notices, ...this.#forwarding.notices]) {
      this.#outside.tell(notice);
      this.#log.write('event', notice);
    }
    for (const alert of [...this.#start.alerts, ...this.#forwarding.alerts]) this.#log.alert(alert);
  }

  #createParts(): void {
    const parts = [...FEATURES.flatMap((feature) => feature.running ?? []), lastRun, ...(this.#outside.parts ?? [])];
    this.#parts = new RunningParts(parts, {
      store: this.#store,
      machine: this.#outside.machine,
      clock: this.#outside.clock,
      log: this.#log,
      services: {
        update: () => this.#updateServices(),
        call: async (name, argument) => this.#services.call(name, argument),
      },
      dataplane: () => this.#forwarding.dataplane,
      configuration: () => this.#configuration(),
      trial: () => this.#commits?.trial,
      // Before the start, the first rules are still to be compiled.
      refresh: async () => this.#commits?.refresh(),
      reportFault: (error) => this.reportFault(error),
    });
  }

  #commitsHost(): CommitsHost {
    return {
      revisions: this.#store.revisions,
      clock: this.#outside.clock,
      log: this.#log,
      dataplane: this.#forwarding.dataplane,
      live: (configuration) => this.#parts.live(configuration),
      compile: (configuration) => this.#compile(configuration),
      objection: (request) => this.#ports.objection?.(request),
      warnings: (after, before) => [
        ...this.#ports.warnings(after, before),
        ...this.#parts.get(shelf).warnings(after, before),
      ],
      warnUser: (name, message) => this.gate.warn(name, message),
      configurationChanged: (after, before, renames, author) => {
        this.gate.follow(after, before, renames, author);
        this.#parts.tell((part) => part.configurationChanged?.(after, before, renames));
        this.#updateServices();
      },
      liveChanged: () => {
        this.gate.follow(this.#configuration(), this.#configuration(), []);
        this.#parts.tell((part) => part.liveChanged?.());
        this.#updateServices();
      },
      wipe: (revision, author) => this.#wipe(revision, author),
      reportFault: (error) => this.reportFault(error),
    };
  }

  #operations(): Appliance {
    const { clock, machine, factoryText } = this.#outside;
    return {
      clock,
      machine,
      factoryText,
      dataplane: this.#forwarding.dataplane,
      log: this.#log,
      history: this.#commits,
      logins: this.gate,
      configuration: () => this.#configuration(),
      commit: (request) => this.#commits.commit(request, 'commit'),
      live: (draft = this.#configuration()) => this.#parts.live(draft),
      running: (part) => this.#parts.get(part),
      reload: (author) => this.#reload(author),
    };
  }

  /** A start that is sure to fail would leave the line dead, with nobody able to log in and mend it. */
  #reload(author: Login): void {
    try {
      this.#ports.checkStart(this.#commits.startup());
    } catch (error) {
      throw new CommandFailure(`Ashlar would not start again: ${(error as Error).message}`);
    }
    logDeed(this.#log, 'event', 'Reload asked for', author, this.#configuration());
    this.#outside.clock.after(RELOAD_DELAY_MS, () => this.#end({ kind: 'reload' }));
  }

  async #wipe(revision: number, author: Login): Promise<void> {
    const { dataplane } = this.#forwarding;
    this.gate.endAll("the appliance has been reset to the factory's settings", author);
    await this.#parts.stop();
    try {
      await Promise.all([dataplane.clearSessions({ denied: true }), dataplane.clearCounters()]);
      this.#log.clear(() => true);
      this.#log.clearAlert();
      await this.#outside.clock.set(undefined);
      await this.#outside.machine.image?.idle.dropState();
      await this.#store.eraseBefore(revision);
      await this.#services.renewHostKey();
    } finally {
      this.#createParts();
      this.#parts.tell((part) => part.start?.());
      void this.#commits.refresh();
    }
    this.#log.write('config', "Reset to the factory's settings");
  }
}
