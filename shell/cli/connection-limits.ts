/** How many telnet and SSH connections are let in. Each side has its own room, so the WAN cannot shut out the LAN. */

type Side = 'wan' | 'lan' | 'tunnel';

interface Limit {
  readonly inAll: number;
  readonly perSource: number;
}

interface SideLimits {
  readonly open: Limit;
  /** Of those, the ones that have not logged in yet. */
  readonly waiting: Limit;
}

const INSIDE: SideLimits = { open: { inAll: 128, perSource: 64 }, waiting: { inAll: 64, perSource: 32 } };
const OUTSIDE: SideLimits = { open: { inAll: 32, perSource: 16 }, waiting: { inAll: 16, perSource: 4 } };
const LIMITS: Record<Side, SideLimits> = { lan: INSIDE, wan: OUTSIDE, tunnel: OUTSIDE };

export interface Seat {
  loggedIn(): void;
  release(): void;
}

interface Occupant {
  readonly side: Side;
  readonly address: string;
  isWaiting: boolean;
}

function isReached(limit: Limit, occupants: readonly Occupant[], source: string): boolean {
  const fromSource = occupants.filter(({ address }) => address === source);
  return occupants.length >= limit.inAll || fromSource.length >= limit.perSource;
}

export class ConnectionLimits {
  readonly #occupants = new Set<Occupant>();

  /** Nothing when there is no room. */
  admit(side: Side, address: string): Seat | undefined {
    const open = [...this.#occupants].filter((occupant) => occupant.side === side);
    const waiting = open.filter(({ isWaiting }) => isWaiting);
    if (isReached(LIMITS[side].open, open, address) || isReached(LIMITS[side].waiting, waiting, address))
      return undefined;
    const occupant = { side, address, isWaiting: true };
    this.#occupants.add(occupant);
    return {
      loggedIn: () => {
        occupant.isWaiting = false;
      },
      release: () => this.#occupants.delete(occupant),
    };
  }
}
