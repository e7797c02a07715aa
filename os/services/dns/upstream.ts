/** The servers that the relay asks: which comes first, and when the next is tried. */
import { setMaxListeners } from 'node:events';
import { formatIpv4, type Ipv4 } from '../../wire/address.ts';
import { exchange, type Outcome } from './exchange.ts';
import type { Answer, Query } from './message.ts';
import type { ServerStatus } from './settings.ts';

/** Under the second that Windows waits before it asks again. The earlier server may still answer. */
const NEXT_TRY_MS = 700;
/** Under the five seconds after which most clients give up. */
const GIVE_UP_MS = 4500;
/** Then one question tests whether it is back. */
const PASS_OVER_MS = 30_000;
/** A lone server is asked this often, in case a packet was lost. */
const FEWEST_TRIES = 3;

interface Server {
  readonly address: Ipv4;
  asked: number;
  answered: number;
  lastMs?: number;
  /** Present while it is failing. */
  passedOverUntil?: number;
}

export class Upstream {
  readonly #port: number;
  readonly #now: () => number;
  #servers: readonly Server[] = [];

  constructor(port: number, now: () => number) {
    this.#port = port;
    this.#now = now;
  }

  /** Returns whether they differ from those before. */
  use(addresses: readonly Ipv4[]): boolean {
    const before = this.#servers;
    this.#servers = addresses.map(
      (address) => before.find((server) => server.address === address) ?? { address, asked: 0, answered: 0 },
    );
    return before.map(({ address }) => address).join() !== addresses.join();
  }

  status(): ServerStatus[] {
    return this.#servers.map(({ passedOverUntil, ...server }) => ({
      ...server,
      isFailing: passedOverUntil !== undefined,
    }));
  }

  clearCounts(): void {
    this.#servers = this.#servers.map(({ address }) => ({ address, asked: 0, answered: 0 }));
  }

  /** Resolves to the first answer, or to nothing when no server gives one. */
  ask(query: Query): Promise<Answer | undefined> {
    const order = this.#order();
    const untried = Array.from({ length: Math.max(order.length, FEWEST_TRIES) }, (_, i) => order[i % order.length]);
    const [tried, refusing] = [new Set<Server>(), new Set<Server>()];
    const ending = new AbortController();
    setMaxListeners(0, ending.signal);
    let open = 0;
    let nextTry: NodeJS.Timeout | undefined;
    return new Promise((resolve) => {
      const finish = (answer?: Answer, winner?: Server) => {
        clearTimeout(nextTry);
        clearTimeout(deadline);
        ending.abort();
        this.#judge([...tried], refusing, winner);
        resolve(answer);
      };
      const tryNext = () => {
        clearTimeout(nextTry);
        const server = untried.shift();
        if (!server) return open === 0 ? finish() : undefined;
        if (refusing.has(server)) return tryNext();
        tried.add(server);
        open++;
        nextTry = setTimeout(tryNext, NEXT_TRY_MS);
        void this.#askOne(server, query, ending.signal).then((outcome) => {
          open--;
          if (ending.signal.aborted) return;
          if (outcome === 'failure') refusing.add(server);
          if (typeof outcome === 'string') tryNext();
          else finish(outcome, server);
        });
      };
      const deadline = setTimeout(finish, GIVE_UP_MS);
      tryNext();
    });
  }

  #order(): Server[] {
    const now = this.#now();
    const isDue = ({ passedOverUntil = 0 }: Server) => passedOverUntil <= now;
    const order = [...this.#servers.filter(isDue), ...this.#servers.filter((server) => !isDue(server))];
    if (order[0]?.passedOverUntil !== undefined) order[0].passedOverUntil = now + PASS_OVER_MS;
    return order;
  }

  async #askOne(server: Server, query: Query, signal: AbortSignal): Promise<Outcome> {
    const began = this.#now();
    server.asked++;
    const outcome = await exchange({ address: formatIpv4(server.address), port: this.#port }, query, signal);
    if (typeof outcome !== 'string') {
      server.answered++;
      server.lastMs = Math.round(this.#now() - began);
    }
    return outcome;
  }

  /** Those asked before the one that answered have failed. When none answers, only the silent have. */
  #judge(tried: readonly Server[], refusing: ReadonlySet<Server>, winner?: Server): void {
    const failed = winner ? tried.slice(0, tried.indexOf(winner)) : tried.filter((server) => !refusing.has(server));
    for (const server of failed) server.passedOverUntil = this.#now() + PASS_OVER_MS;
    if (winner) winner.passedOverUntil = undefined;
  }
}
