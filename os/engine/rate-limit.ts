import { stir } from './hash.ts';

const SENDER_BUCKETS = 1024;

/** A token bucket that holds one second's worth. */
export class RateLimit {
  private readonly perSecond: number;
  private tokens: number;
  private filledAt = Number.NEGATIVE_INFINITY;

  constructor(perSecond: number) {
    this.perSecond = perSecond;
    this.tokens = perSecond;
  }

  /** With `keeping`, only if that many would be left. */
  allows(now: number, keeping = 0): boolean {
    this.tokens = Math.min(this.perSecond, this.tokens + ((now - this.filledAt) * this.perSecond) / 1000);
    this.filledAt = now;
    if (this.tokens < 1 + keeping) return false;
    this.tokens--;
    return true;
  }
}

/** A limit whose second half is kept for those who ask little, so that no one sender can use it up. */
export class SharedLimit {
  private readonly whole: RateLimit;
  private readonly half: number;
  private readonly eachPerSecond: number;
  private readonly senders: RateLimit[] = [];
  private readonly seed: number;

  constructor(perSecond: number, eachPerSecond: number, seed: number) {
    this.whole = new RateLimit(perSecond);
    this.half = perSecond / 2;
    this.eachPerSecond = eachPerSecond;
    this.seed = seed | 0;
  }

  allows(now: number, sender: number): boolean {
    const bucket = stir(this.seed, sender | 0) & (SENDER_BUCKETS - 1);
    this.senders[bucket] ??= new RateLimit(this.eachPerSecond);
    return this.whole.allows(now, this.senders[bucket].allows(now) ? 0 : this.half);
  }
}
