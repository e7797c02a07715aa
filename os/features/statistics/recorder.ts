/** Reads what filters, lanes and ports have carried every few seconds, and keeps the totals over restarts. */

import type { Configuration, Rename } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { clause } from '../../config/grammar.ts';
import * as is from '../../config/store/shape.ts';
import type { StateFile } from '../../config/store/state-file.ts';
import { DEFAULT_FILTER } from '../../engine/rules.ts';
import { HOUR_MS } from '../clock.ts';
import type { Dataplane, PortBytes } from '../dataplane.ts';
import { defaultFilter, filter } from '../filters/declarations.ts';
import { lane } from '../lanes/declarations.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { timezone } from '../time/zone.ts';
import { Turns } from '../turns.ts';
import { type Account, Accounts, type StoredAccounts } from './accounts.ts';
import { Rates, SAMPLE_MS } from './rates.ts';
import { type Dates, datesAt, msToMidnight, STORED_USAGE } from './usage.ts';

/** Flash memory wears out, so a power cut may lose this much. */
const SAVE_EVERY_MS = HOUR_MS;
/** Each takes 3 kB, and there may be 100,000 filters. */
export const MOST_HISTORIES = 1000;

export const recentClause = clause('From figures that are a few seconds old, which is quicker');

const BOOKS = { filters: filter, defaultFilter, lanesToWan: lane, lanesToLan: lane };

type Book = keyof typeof BOOKS;
type Stored = Partial<Record<Book, StoredAccounts>>;

/** The time over which some bytes were counted, by uptime. */
interface Interval {
  readonly from: number;
  readonly to: number;
  readonly dates: Dates | undefined;
}

/** The last reading of each count that only rises. A factory reset makes a new recorder, but leaves those counts. */
const lastReadings = new WeakMap<Dataplane, Map<string, number>>();

class Recorder implements Running {
  readonly #context: RunningContext;
  readonly #file: StateFile<Stored>;
  readonly #books: Readonly<Record<Book, Accounts>>;
  readonly #ports = new Map<string, { readonly received: Rates; readonly sent: Rates }>();
  #portSamples: { readonly at: number; readonly ports: readonly PortBytes[] }[] = [];
  #readings = new Map<string, number>();
  readonly #sampling = new Turns();
  #sampledAt: number;
  #savedAt: number;
  #isUnsaved = false;
  #hadDates = false;
  #histories = 0;
  #isStarted = false;

  constructor(context: RunningContext) {
    this.#context = context;
    this.#file = context.stateFile({ name: 'statistics', version: 1, shape: is.byName(is.byName(STORED_USAGE)) });
    const stored = this.#file.read();
    const open = (book: Book) => new Accounts(BOOKS[book], context.configuration(), stored?.[book]);
    this.#books = {
      filters: open('filters'),
      defaultFilter: open('defaultFilter'),
      lanesToWan: open('lanesToWan'),
      lanesToLan: open('lanesToLan'),
    };
    this.#sampledAt = this.#savedAt = context.clock.uptime();
  }

  start(): Promise<void> {
    const { dataplane } = this.#context;
    this.#readings = lastReadings.get(dataplane) ?? this.#readings;
    lastReadings.set(dataplane, this.#readings);
    this.#isStarted = true;
    return this.#tick();
  }

  configurationChanged(after: Configuration, before: Configuration, renames: readonly Rename[]): void {
    const moved = Object.values(this.#books).map((accounts) => accounts.follow(after, before, renames));
    // After a power cut, the file must still agree with the stored configuration.
    if (moved.includes(true)) void this.#save();
  }

  async stop(): Promise<void> {
    // If forwarding has failed, what was counted until then is still saved.
    if (this.#isStarted) await this.sample().catch(() => {});
    if (this.#isUnsaved) await this.#save();
  }

  /** Brings every account up to this moment. Resolves to the uptime that they then stand at. */
  sample(): Promise<number> {
    return this.#sampling.take(() => this.#read());
  }

  /** As `sample`, unless the last sample will do. A new one reads every flow in the cache. */
  async standing(recent: boolean | undefined): Promise<number> {
    return recent ? this.#sampledAt : this.sample();
  }

  ofFilter(entry: Entry): Account | undefined {
    return this.#books[entry.kind === filter ? 'filters' : 'defaultFilter'].find(entry.name);
  }

  ofLane({ name }: Entry) {
    return { toWan: this.#books.lanesToWan.find(name), toLan: this.#books.lanesToLan.find(name) };
  }

  ofPort(name: string) {
    return this.#ports.get(name);
  }

  /** The ports' counts at the last sample but one, their counts now, and the time between. */
  portsSinceSample(): [earlier: readonly PortBytes[], now: readonly PortBytes[], ms: number] {
    const { clock, dataplane } = this.#context;
    const [earlier = { at: 0, ports: [] }] = this.#portSamples;
    return [earlier.ports, dataplane.portBytes(), clock.uptime() - earlier.at];
  }

  async #tick(): Promise<void> {
    const { clock, log } = this.#context;
    const toNextStep = SAMPLE_MS - (clock.uptime() % SAMPLE_MS);
    clock.after(Math.ceil(Math.min(toNextStep, msToMidnight(clock.now(), this.#zone))), () => this.#tick());
    await this.sample().catch((error) => log.write('debug', `The statistics could not be read: ${error.message}`));
    if (this.#isUnsaved && clock.uptime() - this.#savedAt >= SAVE_EVERY_MS) await this.#save();
  }

  get #zone(): string {
    return this.#context.configuration().get(timezone);
  }

  async #read(): Promise<number> {
    const { clock, dataplane } = this.#context;
    const [from, to] = [this.#sampledAt, clock.uptime()];
    // A sample is taken at midnight, and what it finds belongs to the day that has ended.
    const interval = { from, to, dates: datesAt(clock.now() - (to - from) / 2, this.#zone) };
    const filters = await dataplane.takeFilterBytes();
    this.#sampledAt = to;
    for (const [name, bytes] of filters) {
      if (name === DEFAULT_FILTER) this.#credit('defaultFilter', '', bytes, interval);
      else this.#credit('filters', name, bytes, interval);
    }
    this.#readPorts(interval);
    for (const { name, toWan, toLan } of await dataplane.laneCounts()) {
      this.#credit('lanesToWan', name, this.#riseOf(`to-wan ${name}`, toWan.bytes, 0), interval);
      this.#credit('lanesToLan', name, this.#riseOf(`to-lan ${name}`, toLan.bytes, 0), interval);
    }
    if (interval.dates && !this.#hadDates) this.#dateEarlierCounts(interval.dates);
    this.#hadDates = interval.dates !== undefined;
    return to;
  }

  /** A NIC counts from before the daemon's start, so its first reading is only a mark. */
  #readPorts({ from, to }: Interval): void {
    const ports = this.#context.dataplane.portBytes();
    this.#portSamples = [...this.#portSamples.slice(-1), { at: to, ports }];
    for (const { name, receivedBytes, sentBytes } of ports) {
      const port = this.#ports.get(name) ?? { received: new Rates(true), sent: new Rates(true) };
      this.#ports.set(name, port);
      port.received.add(this.#riseOf(`received ${name}`, receivedBytes, receivedBytes), from, to);
      port.sent.add(this.#riseOf(`sent ${name}`, sentBytes, sentBytes), from, to);
    }
  }

  /** A count that has fallen has begun again from zero. */
  #riseOf(counter: string, reading: number, first: number): number {
    const last = this.#readings.get(counter) ?? first;
    this.#readings.set(counter, reading);
    return reading >= last ? reading - last : reading;
  }

  #credit(book: Book, name: string, bytes: number, { from, to, dates }: Interval): void {
    const account = bytes > 0 && this.#books[book].open(name, this.#context.configuration());
    if (!account) return;
    account.usage.add(bytes, dates);
    account.rates ??= new Rates(this.#histories++ < MOST_HISTORIES);
    account.rates.add(bytes, from, to);
    this.#isUnsaved = true;
  }

  #dateEarlierCounts(dates: Dates): void {
    for (const accounts of Object.values(this.#books)) for (const { usage } of accounts.all()) usage.add(0, dates);
  }

  async #save(): Promise<void> {
    this.#savedAt = this.#context.clock.uptime();
    this.#isUnsaved = false;
    const books = Object.entries(this.#books).map(([book, accounts]) => [book, accounts.stored]);
    if (!(await this.#file.write(Object.fromEntries(books)))) this.#isUnsaved = true;
  }
}

export const recorder = runningPart((context) => new Recorder(context));
