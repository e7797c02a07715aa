import type { Rules } from './rules.ts';

/** Rules made ready for the packet path. Plain data, so that it can be compiled on another thread. */
export interface Policy {
  readonly rules: Rules;
}

export function compilePolicy(rules: Rules): Policy {
  return { rules };
}
