/** What `show impact` and `ashlar diff` report. */
import { counted } from '../layout.ts';

export interface Change {
  readonly kind: 'allowed' | 'refused' | 'routed' | 'translated';
  readonly text: string;
  /** Some of it comes from the WAN or a tunnel. */
  readonly fromOutside: boolean;
  /** A `trace` command for one of its packets. */
  readonly example: string;
}

export interface Impact {
  readonly changed: boolean;
  /** Otherwise there may be changes that are neither listed nor counted. */
  readonly proved: boolean;
  readonly changes: readonly Change[];
  /** How many were found besides. */
  readonly more: number;
}

export const NO_IMPACT: Impact = { changed: false, proved: true, changes: [], more: 0 };

const TANGLED = 'Not proved: the rules are too tangled to compare in full, so other traffic may change.';

export function impactLines({ changed, proved, changes, more }: Impact, doubt = TANGLED): string[] {
  const lines = changes.map(({ text }) => text);
  if (more > 0) lines.push(`And ${counted(more, 'more change')}.`);
  if (!proved) lines.push(doubt);
  else if (!changed) lines.push('No change in what is allowed, where it goes or how it is translated.');
  return lines;
}
