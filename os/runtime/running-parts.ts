/** Hosts the features' running parts, and keeps a fault in one from stopping the daemon or the others. */
import type { Configuration } from '../config/configuration.ts';
import type { Store } from '../config/store/store.ts';
import type { Cancel, SettableClock } from '../features/clock.ts';
import type { Dataplane } from '../features/dataplane.ts';
import { AT_REST, type LiveState } from '../features/feature.ts';
import type { Log } from '../features/log/lines.ts';
import type { Machine } from '../features/operations.ts';
import type { Running, RunningContext, RunningPart, ServicesAccess, Trial } from '../features/running.ts';
import type { ServiceSettings } from '../services/service.ts';

export interface PartsHost {
  readonly store: Store;
  readonly machine: Machine;
  readonly clock: SettableClock;
  readonly log: Log;
  readonly services: ServicesAccess;
  dataplane(): Dataplane;
  configuration(): Configuration;
  trial(): Trial | undefined;
  refresh(): Promise<void>;
  /** For an error that only a bug explains. */
  reportFault(error: unknown): void;
}

export class RunningParts {
  readonly #host: PartsHost;
  readonly #running = new Map<RunningPart, Running>();
  readonly #timers = new Set<Cancel>();
  #stopped = false;

  constructor(parts: readonly RunningPart[], host: PartsHost) {
    this.#host = host;
    const context = this.#context();
    for (const part of parts) this.#running.set(part, part.create(context));
  }

  get<Handle extends object>(part: RunningPart<Handle>): Handle {
    const running = this.#running.get(part);
    if (!running) throw new Error("the running part is in no feature's list, or was asked for before it was created");
    return running as Handle;
  }

  live(configuration: Configuration): LiveState {
    return Object.assign({}, AT_REST, ...[...this.#running.values()].map((part) => part.live?.(configuration)));
  }

  services(): ServiceSettings {
    return Object.assign({}, ...[...this.#running.values()].map((part) => part.services?.()));
  }

  tell(notify: (part: Running) => unknown): void {
    if (this.#stopped) return;
    for (const part of this.#running.values()) void this.#guard(() => notify(part));
  }

  async stop(): Promise<void> {
    if (this.#stopped) return;
    this.#stopped = true;
    for (const cancel of this.#timers) cancel();
    await Promise.all([...this.#running.values()].map((part) => this.#guard(() => part.stop?.())));
  }

  async #guard(action: () => unknown): Promise<void> {
    try {
      await action();
    } catch (error) {
      this.#host.reportFault(error);
    }
  }

  #after(ms: number, action: () => void): Cancel {
    if (this.#stopped) return () => {};
    const cancel = () => {
      this.#timers.delete(cancel);
      cancelTimer();
    };
    const cancelTimer = this.#host.clock.after(ms, () => {
      cancel();
      void this.#guard(action);
    });
    this.#timers.add(cancel);
    return cancel;
  }

  #context(): RunningContext {
    const host = this.#host;
    return {
      configuration: () => host.configuration(),
      trial: () => host.trial(),
      live: () => this.live(host.configuration()),
      // A commit waits for parts to stop, so a stopping part must not wait for its turn after that commit.
      refresh: () => (this.#stopped ? Promise.resolve() : host.refresh()),
      get dataplane() {
        return host.dataplane();
      },
      clock: {
        now: () => host.clock.now(),
        uptime: () => host.clock.uptime(),
        after: (ms, action) => this.#after(ms, action),
      },
      setTime: (time) => host.clock.set(time),
      log: host.log,
      machine: host.machine,
      services: host.services,
      stateFile: (format) => host.store.stateFile(format, (text) => host.log.write('event', text)),
      running: (part) => this.get(part),
    };
  }
}
