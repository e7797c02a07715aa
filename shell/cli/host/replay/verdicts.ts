/** What a replay has counted, by the filter or check that decided. */
import { type DropReason, meaningOf } from '../../../../os/engine/counters.ts';
import { type Action, BUILT_IN_ALLOW } from '../../../../os/engine/rules.ts';

/** Packets and bytes count both directions. */
export interface Tally {
  readonly index: number;
  readonly action: Action;
  /** A filter's name, or that of the counter of a check that comes before or after the filters. */
  readonly filter?: string;
  readonly check?: DropReason;
  readonly meaning?: string;
  sessions: number;
  packets: number;
  replies: number;
  bytes: number;
}

export class Verdicts {
  readonly all: Tally[] = [];
  private readonly byFilter = new Map<string, Tally>();
  private readonly byCheck = new Map<DropReason, Tally>();

  ofFilter(filter: string, action: Action): Tally {
    const tally = this.byFilter.get(filter) ?? this.add({ action, filter });
    this.byFilter.set(filter, tally);
    return tally;
  }

  /** For what needs no filter: neighbour discovery, answers to DHCP and the like. */
  ofExempt(): Tally {
    return this.ofFilter(BUILT_IN_ALLOW, 'allow');
  }

  ofCheck(check: DropReason): Tally {
    const tally = this.byCheck.get(check) ?? this.add({ action: 'drop', check, meaning: meaningOf(check) });
    this.byCheck.set(check, tally);
    return tally;
  }

  private add({ action, filter, check, meaning }: Pick<Tally, 'action' | 'filter' | 'check' | 'meaning'>): Tally {
    const tally = {
      index: this.all.length,
      action,
      filter,
      check,
      meaning,
      sessions: 0,
      packets: 0,
      replies: 0,
      bytes: 0,
    };
    this.all.push(tally);
    return tally;
  }
}
