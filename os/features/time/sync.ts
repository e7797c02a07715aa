/** Sets the clock from a time server: at the start, when the servers change, and then about once an hour. */
import { fieldsOf } from '../../services/link.ts';
import type { TimeProtocol } from '../../services/time/messages.ts';
import { formatIpv4 } from '../../wire/address.ts';
import { type Cancel, isPlausible, isSet, MINUTE_MS } from '../clock.ts';
import { CommandFailure } from '../command.ts';
import { leasing } from '../dhcp/leasing.ts';
import { serverNames } from '../dns/server-names.ts';
import { spokenTime } from '../layout.ts';
import { isActive } from '../profiles/reasons.ts';
import { profileWatch } from '../profiles/watch.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { Turns } from '../turns.ts';
import { timeProfile, timeServer } from './declarations.ts';

/** The spread keeps boxes that started together from asking together. */
const [SHORTEST_GAP_MS, GAP_SPREAD_MS] = [55 * MINUTE_MS, 10 * MINUTE_MS];
const TRYING_MS = 2 * MINUTE_MS;
/** Early tries often come before the link or the services are up. */
const [FIRST_RETRY_MS, LONGEST_RETRY_MS] = [1000, 16_000];
/** An answer may be wrong by half its round trip, which a first packet spends waiting for ARP. */
const SLOW_ANSWER_MS = 50;
/** RFC 868 tells only whole seconds. */
const SMALLEST_STEP_MS: Readonly<Record<TimeProtocol, number>> = { ntp: 10, rfc868: 1000 };
const NOTABLE_STEP_MS = 1000;
const LONGEST_FAULT = 100;

interface Server {
  readonly host: string;
  readonly protocol: TimeProtocol;
}

interface Sync {
  readonly time: number;
  readonly server: string;
  readonly protocol: TimeProtocol;
  /** How far the server was ahead. */
  readonly stepMs: number;
}

export function describeStep(stepMs: number): string {
  const size = Math.abs(stepMs);
  return `${size < NOTABLE_STEP_MS ? `${size} ms` : spokenTime(size)} ${stepMs < 0 ? 'fast' : 'slow'}`;
}

class TimeSync implements Running {
  status: { readonly last?: Sync; readonly fault?: string } = {};
  readonly #context: RunningContext;
  /** One at a time, as each measures the clock that the one before has set. */
  readonly #turns = new Turns();
  /** The servers that the schedule is for, as text. */
  #plannedFor = '[]';
  #hasTried = false;
  #isStopped = false;
  #toldFault?: string;
  #cancel?: Cancel;

  constructor(context: RunningContext) {
    this.#context = context;
  }

  start(): void {
    this.#followServers();
  }

  /** The commit may have given it the gateway or the address that it lacked, which should not take an hour to show. */
  configurationChanged(): void {
    if (this.status.fault && this.#toldFault) this.#after(0, () => this.#beginRound());
    this.#followServers();
  }

  liveChanged(): void {
    this.#followServers();
  }

  stop(): void {
    this.#isStopped = true;
  }

  /** Rejects with a CommandFailure that tells of each server. */
  syncNow(): Promise<void> {
    return this.#turns.take(() => this.#sync());
  }

  #servers(): Server[] {
    const { configuration, running } = this.#context;
    const configured = configuration().get(timeServer);
    if (configured) return configured.hosts.map((host) => ({ host, protocol: configured.protocol ?? 'ntp' }));
    const { ntpServers, timeServers } = running(leasing).leasedServices();
    return [
      ...ntpServers.map((address): Server => ({ host: formatIpv4(address), protocol: 'ntp' })),
      ...timeServers.map((address): Server => ({ host: formatIpv4(address), protocol: 'rfc868' })),
    ];
  }

  #followServers(): void {
    const servers = JSON.stringify(this.#servers());
    if (servers === this.#plannedFor) return;
    this.#plannedFor = servers;
    this.status = { last: this.status.last };
    this.#cancel?.();
    if (servers !== '[]') this.#after(0, () => this.#beginRound());
  }

  #after(ms: number, action: () => unknown): void {
    this.#cancel?.();
    this.#cancel = this.#context.clock.after(ms, action);
  }

  /** A start always asks, and a clock that is not set cannot judge a profile's hours. */
  #mayAsk(): boolean {
    const { clock, configuration, running } = this.#context;
    const condition = configuration().get(timeProfile);
    const named = condition && configuration().resolve(condition.profile);
    if (!named || !this.#hasTried || !isSet(clock.now())) return true;
    return isActive(running(profileWatch).judge(configuration())(named)) !== condition.negated;
  }

  #beginRound(): void {
    if (this.#mayAsk()) void this.#try(this.#context.clock.uptime() + TRYING_MS, FIRST_RETRY_MS);
    else this.#after(MINUTE_MS, () => this.#beginRound());
  }

  async #try(giveUpAt: number, retryMs: number): Promise<void> {
    const { clock, log } = this.#context;
    const servers = this.#plannedFor;
    const fault = await this.syncNow().catch((error: Error) => error.message.replaceAll('\n', ' '));
    if (servers !== this.#plannedFor) return;
    if (fault && clock.uptime() + retryMs <= giveUpAt) {
      this.#after(retryMs, () => this.#try(giveUpAt, Math.min(2 * retryMs, LONGEST_RETRY_MS)));
      return;
    }
    if (fault && fault !== this.#toldFault)
      log.write('event', `No time server set the clock. ${fault}`, { area: 'setup' });
    this.#toldFault = fault || undefined;
    this.#hasTried = true;
    this.#after(SHORTEST_GAP_MS + Math.random() * GAP_SPREAD_MS, () => this.#beginRound());
  }

  async #sync(): Promise<void> {
    const servers = this.#servers();
    if (servers.length === 0) throw new CommandFailure('There is no time server. Name one with "time server".');
    const faults: string[] = [];
    const note = (fault: string): undefined => void faults.push(fault);
    for (const server of servers) {
      const resolving = this.#context.running(serverNames).resolve(server.host);
      for (const address of (await resolving.catch((error: Error) => note(error.message))) ?? []) {
        const stepMs = await this.#measure(formatIpv4(address), server.protocol).catch((error: Error) =>
          note(`${server.host}: ${error.message.slice(0, LONGEST_FAULT).replace(/\.$/, '')}.`),
        );
        if (this.#isStopped) return;
        if (stepMs !== undefined) return this.#step(stepMs, server);
      }
    }
    const distinct = [...new Set(faults)];
    this.status = { last: this.status.last, fault: distinct.join(' ') };
    throw new CommandFailure(distinct.join('\n'));
  }

  /** How far the server is ahead. */
  async #measure(address: string, protocol: TimeProtocol): Promise<number> {
    const { clock, services } = this.#context;
    const ask = async () => {
      const { time, roundTripMs } = fieldsOf(await services.call('time.ask', { address, protocol }));
      if (typeof time !== 'number' || !isPlausible(time)) throw new Error('its date cannot be right');
      return { stepMs: Math.round(time - clock.now()), roundTripMs: Number(roundTripMs) };
    };
    const first = await ask();
    const second = first.roundTripMs > SLOW_ANSWER_MS ? await ask().catch(() => first) : first;
    return (second.roundTripMs < first.roundTripMs ? second : first).stepMs;
  }

  async #step(stepMs: number, { host, protocol }: Server): Promise<void> {
    const { clock, log, running, setTime } = this.#context;
    const time = clock.now() + stepMs;
    this.status = { last: { time, server: host, protocol, stepMs } };
    if (Math.abs(stepMs) < SMALLEST_STEP_MS[protocol]) return;
    const stored = setTime(time);
    const text = `The clock was ${describeStep(stepMs)}, and was set`;
    const kind = Math.abs(stepMs) < NOTABLE_STEP_MS ? 'debug' : 'event';
    log.write(kind, `${text} from ${host}`, { area: 'setup', otherwise: text });
    await Promise.all([stored, running(profileWatch).review()]);
  }
}

export const timeSync = runningPart((context) => new TimeSync(context));
