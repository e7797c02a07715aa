/** Answers a query: by itself, from the cache, or by asking upstream. */
import type { Ipv4 } from '../../wire/address.ts';
import { Cache } from './cache.ts';
import { LocalNames } from './local-names.ts';
import { type Answer, addressesIn, CODE, type Query, queryFor, TYPE, writeCode, writeReply } from './message.ts';
import { codeForPrivate } from './private-names.ts';
import { COUNTS, type Counts, type RelaySettings, type RelayStatus } from './settings.ts';
import { Upstream } from './upstream.ts';

/** Bound the sockets and the memory. One host cannot take it all. */
export const MOST_WAITING = 512;
const MOST_WAITING_FOR_ONE = 256;

function noCounts(): Counts {
  return Object.fromEntries(COUNTS.map((name) => [name, 0])) as Counts;
}

export class Relay {
  readonly #now: () => number;
  readonly #upstream: Upstream;
  /** One question is never asked twice at once, which would multiply a forger's chances (RFC 5452 section 5). */
  readonly #inFlight = new Map<string, Promise<Answer | undefined>>();
  readonly #waitingFor = new Map<string, number>();
  readonly #cache = new Cache();
  #waiting = 0;
  #names = new LocalNames([]);
  #keepsPrivateNames = false;
  #counts = noCounts();

  /** `now` is in milliseconds, and never jumps. */
  constructor(upstreamPort: number, now: () => number) {
    this.#now = now;
    this.#upstream = new Upstream(upstreamPort, now);
  }

  /** Other servers may see other names. */
  configure({ servers, names, keepsPrivateNames = false }: RelaySettings): void {
    this.#keepsPrivateNames = keepsPrivateNames;
    this.#names = new LocalNames(names);
    if (this.#upstream.use(servers)) this.#forgetAnswers();
  }

  /** At once, unless it has to ask. The reply is at most `limit` bytes. */
  reply(query: Query, client: string, limit: number): Buffer | Promise<Buffer> {
    const counts = this.#counts;
    counts.queries++;
    if (query.fault !== undefined) return this.#refuse(query, query.fault);
    const own = this.#names.answer(query);
    if (own) {
      counts.local++;
      return writeReply(query, own, 0, limit);
    }
    const kept = this.#keepIn(query);
    if (kept) return kept;
    const now = this.#now();
    const cached = this.#cache.get(query.key, now);
    if (!cached) return this.#forward(query, client, limit);
    counts.cached++;
    return writeReply(query, cached.answer, Math.floor((now - cached.storedAt) / 1000), limit);
  }

  /** For the appliance itself. None if the name has no address, and nothing if no server answers. */
  async resolve(name: string): Promise<Ipv4[] | undefined> {
    const query = queryFor(name, TYPE.a);
    if (!query) return [];
    const known = this.#names.answer(query) ?? this.#cache.get(query.key, this.#now())?.answer;
    const answer = known ?? (await this.#ask(query));
    return answer && addressesIn(answer);
  }

  status(): RelayStatus {
    return { ...this.#counts, cacheEntries: this.#cache.count(this.#now()), servers: this.#upstream.status() };
  }

  clear(): void {
    this.#forgetAnswers();
    this.#upstream.clearCounts();
    this.#counts = noCounts();
  }

  #forgetAnswers(): void {
    this.#cache.clear();
    this.#inFlight.clear();
  }

  #keepIn(query: Query): Buffer | undefined {
    const code = this.#keepsPrivateNames ? codeForPrivate(query) : undefined;
    if (code === undefined) return undefined;
    this.#counts.local++;
    return writeCode(query, code);
  }

  #refuse(query: Query, code: number): Buffer {
    this.#counts.refused++;
    return writeCode(query, code);
  }

  #forward(query: Query, client: string, limit: number): Buffer | Promise<Buffer> {
    const isBusy = this.#waiting >= MOST_WAITING || (this.#waitingFor.get(client) ?? 0) >= MOST_WAITING_FOR_ONE;
    if (isBusy) return this.#refuse(query, CODE.refused);
    this.#countWaiting(client, 1);
    return this.#ask(query).then((answer) => {
      this.#countWaiting(client, -1);
      this.#counts[answer ? 'forwarded' : 'failed']++;
      return answer ? writeReply(query, answer, 0, limit) : writeCode(query, CODE.failure);
    });
  }

  #countWaiting(client: string, change: number): void {
    const count = (this.#waitingFor.get(client) ?? 0) + change;
    this.#waiting += change;
    if (count === 0) this.#waitingFor.delete(client);
    else this.#waitingFor.set(client, count);
  }

  #ask(query: Query): Promise<Answer | undefined> {
    const { key } = query;
    const earlier = this.#inFlight.get(key);
    if (earlier) return earlier;
    const asking = this.#upstream.ask(query).then((answer) => {
      if (this.#inFlight.get(key) !== asking) return answer;
      this.#inFlight.delete(key);
      if (answer) this.#cache.put(key, answer, this.#now());
      return answer;
    });
    this.#inFlight.set(key, asking);
    return asking;
  }
}
