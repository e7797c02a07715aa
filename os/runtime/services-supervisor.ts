/** Keeps the services process running, joined to the `self` port, and told of its settings. */
import type { ChildProcess } from 'node:child_process';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { printableLine } from '../../shell/tree/characters.ts';
import type { Cancel, Clock } from '../features/clock.ts';
import { DAEMON_LIMITS, fieldsOf, Link, LinkClosed, textOf } from '../services/link.ts';
import type { Log } from '../services/service.ts';

const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 10_000;
/** A process that lived this long was healthy, and its successor starts at once. */
const HEALTHY_MS = 30_000;
const PING_INTERVAL_MS = 10_000;
const MISSED_PINGS = 3;
/** On a slow box under a flood, Node alone can take a minute to start. */
const MORE_AT_START = 12;
const LONGEST_LOG_LINE = 500;
const LOG_LINES_PER_PING = 100;
const GOODBYE_MS = 500;

export interface SupervisorOptions {
  readonly spawn: () => ChildProcess;
  /** Times the pings. */
  readonly clock: Clock;
  readonly connectSelf: (pid: number) => Promise<void>;
  readonly log: Log;
  /** Adds the daemon's handlers to each new process's link. */
  readonly attach: (link: Link) => void;
}

/** Resolves with how the process ended. */
function endOf(child: ChildProcess): Promise<string> {
  let output = '';
  child.stderr?.setEncoding('utf8').on('data', (text: string) => {
    output = (output + text).slice(-LONGEST_LOG_LINE);
  });
  return new Promise((resolve) => {
    child.on('error', (error) => resolve(error.message));
    child.on('close', (status, signal) => {
      const lastWords = output.trim().replace(/\s+/g, ' ');
      resolve(`${signal ?? `status ${status}`}${lastWords && `: ${lastWords}`}`);
    });
  });
}

export class Supervisor {
  readonly #options: SupervisorOptions;
  readonly #stopping = new AbortController();
  #running?: Promise<void>;
  #current?: { readonly child: ChildProcess; readonly link: Link };
  #settings = {};
  #logAllowance = LOG_LINES_PER_PING;

  constructor(options: SupervisorOptions) {
    this.#options = options;
  }

  /** The first call starts the process. */
  configure(settings: object): void {
    if (this.#running && JSON.stringify(settings) === JSON.stringify(this.#settings)) return;
    this.#settings = settings;
    this.#current?.link.notify('configure', settings);
    this.#running ??= this.#keepRunning();
  }

  call(name: string, argument?: unknown): Promise<unknown> {
    return this.#current?.link.call(name, argument) ?? Promise.reject(new LinkClosed('the services are restarting.'));
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#current?.link.end();
    const deadline = setTimeout(() => this.#current?.child.kill('SIGKILL'), GOODBYE_MS);
    await this.#running;
    clearTimeout(deadline);
  }

  async #keepRunning(): Promise<void> {
    const { signal } = this.#stopping;
    // Lets the daemon finish its own start first.
    await sleep(0);
    let delayMs = FIRST_DELAY_MS;
    let lastCause: string | undefined;
    while (!signal.aborted) {
      const started = performance.now();
      const cause = await this.#runOnce().catch((error: Error) => error.message);
      if (signal.aborted) return;
      if (performance.now() - started > HEALTHY_MS) [delayMs, lastCause] = [FIRST_DELAY_MS, undefined];
      const message = `The services process ended (${printableLine(cause)}), and is being restarted`;
      this.#options.log(message, cause === lastCause ? 'debug' : 'alert');
      lastCause = cause;
      await sleep(delayMs, undefined, { signal }).catch(() => {});
      delayMs = Math.min(2 * delayMs, LONGEST_DELAY_MS);
    }
  }

  /** Resolves with the cause of the process's end. */
  async #runOnce(): Promise<string> {
    const child = this.#options.spawn();
    const ended = endOf(child);
    if (child.pid === undefined) return ended;
    const link = new Link(child.stdio[3] as Duplex, DAEMON_LIMITS);
    this.#current = { child, link };
    let fault: string | undefined;
    const kill = (cause?: string) => {
      fault ??= cause;
      child.kill('SIGKILL');
    };
    link.handle({ log: (argument) => this.#relayLog(argument) });
    this.#options.attach(link);
    void link.closed.then((error) => error && kill(error.message));
    const stopWatching = this.#watch(link, () => kill('it stopped answering'));
    const joined = this.#join(link, child.pid).catch((error: Error) => {
      if (!(error instanceof LinkClosed)) kill(error.message);
    });

    const cause = await ended;
    this.#current = undefined;
    stopWatching();
    await joined;
    return fault ?? cause;
  }

  /** Listeners first, so that no early client is refused. The answer also shows that the namespace exists. */
  async #join(link: Link, pid: number): Promise<void> {
    await link.call('configure', this.#settings);
    if (!this.#stopping.signal.aborted) await this.#options.connectSelf(pid);
  }

  #watch(link: Link, onHang: () => void): Cancel {
    let missed = -MORE_AT_START;
    const answered = () => {
      missed = 0;
    };
    let cancel: Cancel;
    const ping = () => {
      link.call('ping').then(answered, () => {});
      cancel = this.#options.clock.after(PING_INTERVAL_MS, () => {
        this.#logAllowance = LOG_LINES_PER_PING;
        if (missed++ >= MISSED_PINGS) onHang();
        else ping();
      });
    };
    ping();
    return () => cancel();
  }

  #relayLog(argument: unknown): void {
    const { message, level } = fieldsOf(argument);
    if (level !== 'event' && level !== 'alert' && level !== 'debug') return;
    if (this.#logAllowance-- > 0) this.#options.log(printableLine(textOf(message).slice(0, LONGEST_LOG_LINE)), level);
  }
}
