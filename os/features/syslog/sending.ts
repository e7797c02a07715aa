/** Hands the lines for `syslog` to the services process, and keeps them while that cannot be done. */
import type { Configuration } from '../../config/configuration.ts';
import { formatIpv4 } from '../../wire/address.ts';
import { sleep } from '../clock.ts';
import { leasing } from '../dhcp/leasing.ts';
import { serverNames } from '../dns/server-names.ts';
import { Backlog } from '../log/backlog.ts';
import type { LogLine } from '../log/lines.ts';
import { subnet } from '../routing/declarations.ts';
import { isLeased } from '../routing/subnets.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { fullName } from '../system/declarations.ts';
import { SYSLOG_PORT, syslogServer } from './declarations.ts';
import { syslogMessage } from './message.ts';

const BATCH_LINES = 500;
/** In a flood, lines cross to the services together. */
const GATHER_MS = 100;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 30_000;
/** The first lines of a start wait this long for a lease, which may bring the server or the way to it. */
const LEASE_WAIT_MS = 20_000;

class SyslogSending implements Running {
  readonly #context: RunningContext;
  readonly #backlog = new Backlog();
  #isSending = false;
  #isRunning = false;
  #toldFault?: string;

  constructor(context: RunningContext) {
    this.#context = context;
    context.log.carry('syslog', (line) => {
      this.#backlog.add(line);
      this.#wake();
    });
  }

  start(): void {
    this.#isRunning = true;
    this.#wake();
  }

  /** The commit's own line goes to the server before, so this is the first that a new one gets. */
  configurationChanged(after: Configuration, before: Configuration): void {
    const server = after.get(syslogServer);
    if (!server || after.only(syslogServer).equals(before.only(syslogServer))) return;
    this.#context.log.write('event', `The syslog server is now ${server.host}`, { area: 'setup' });
  }

  stop(): void {
    this.#isRunning = false;
  }

  #wake(): void {
    if (this.#isSending || !this.#isRunning) return;
    this.#isSending = true;
    void this.#drain();
  }

  #server(): { readonly host: string; readonly port?: number } | undefined {
    const { configuration, running } = this.#context;
    const configured = configuration().get(syslogServer);
    if (configured) return configured;
    const [leased] = running(leasing).leasedServices().logServers;
    return leased === undefined ? undefined : { host: formatIpv4(leased) };
  }

  #awaitsLease(): boolean {
    const { clock, configuration, live } = this.#context;
    if (clock.uptime() >= LEASE_WAIT_MS) return false;
    return configuration()
      .all(subnet)
      .some((entry) => isLeased(entry) && !live().leaseOf(entry));
  }

  async #drain(): Promise<void> {
    const { clock } = this.#context;
    let retryMs = FIRST_RETRY_MS;
    while (this.#backlog.size > 0 && this.#isRunning) {
      const server = this.#server();
      if (this.#awaitsLease()) await sleep(clock, FIRST_RETRY_MS);
      else if (!server) this.#backlog.clear();
      else if (await this.#send(server.host, server.port ?? SYSLOG_PORT, retryMs === LONGEST_RETRY_MS)) {
        retryMs = FIRST_RETRY_MS;
        await sleep(clock, GATHER_MS);
      } else {
        await sleep(clock, retryMs);
        retryMs = Math.min(2 * retryMs, LONGEST_RETRY_MS);
      }
    }
    this.#isSending = false;
  }

  /** Returns whether a batch has left. A short outage, as at a start, is not worth a line in the log. */
  async #send(host: string, port: number, tellsFault: boolean): Promise<boolean> {
    const { clock, configuration, log, running, services } = this.#context;
    try {
      // Taken first, as lines that come during the look-up may be for another server.
      const { lost } = this.#backlog;
      const lines = this.#backlog.lines().slice(0, BATCH_LINES);
      const [address] = await running(serverNames).resolve(host);
      const text = `Lines lost while waiting for the syslog server: ${lost}`;
      const loss: Pick<LogLine, 'kind' | 'time' | 'text'>[] =
        lost > 0 ? [{ kind: 'event', time: clock.now(), text }] : [];
      const messages = [...loss, ...lines].map((line) => syslogMessage(line, fullName(configuration())));
      await services.call('syslog.send', { address: formatIpv4(address), port, messages });
      this.#backlog.remove(lines);
      this.#backlog.lost -= lost;
      this.#toldFault = undefined;
      return true;
    } catch (error) {
      const fault = `Nothing is sent to the syslog server: ${(error as Error).message}`;
      if (!tellsFault || fault === this.#toldFault) return false;
      this.#toldFault = fault;
      log.write('event', fault, { area: 'setup' });
      return false;
    }
  }
}

export const syslogSending = runningPart((context) => new SyslogSending(context));
