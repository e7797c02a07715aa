/** What the reader of each format makes of a file. */
import type { Condition } from './condition.ts';
import type { Family, Region } from './region.ts';

export type Action = 'allow' | 'drop' | 'reject';

export type Effect =
  { readonly kind: Action | 'log' | 'return' } | { readonly kind: 'jump' | 'goto'; readonly chain: Chain };

export interface Rule {
  readonly line: number;
  /** Its filters are named after this. */
  readonly name: string;
  readonly description?: string;
  readonly when: Condition;
  readonly effect: Effect;
  /** Its own packets are logged. */
  readonly logs?: boolean;
  /** It has no line of its own, or is a policy: no one need be told that nothing reaches it. */
  readonly isImplied?: boolean;
}

export type Chain = readonly Rule[];

/** Some traffic, and the chains that it meets in turn. Each chain decides every packet, and all must allow it. */
export interface Path {
  readonly family: Family;
  readonly traffic: Region;
  readonly stages: readonly Chain[];
}

/** In order of weight. The last three change what becomes of some packet. */
export const NOTE_KINDS = ['not needed', 'approximate', 'left out', 'narrower', 'wider'] as const;
export type NoteKind = (typeof NOTE_KINDS)[number];

export interface Note {
  /** Absent when it is about the whole file. */
  readonly line?: number;
  readonly kind: NoteKind;
  readonly reason: string;
}

export class Notes {
  readonly #notes = new Map<string, Note>();
  readonly #lines = new Set<number | undefined>();

  add(line: number | undefined, kind: NoteKind, reason: string): void {
    this.#notes.set(`${line} ${reason}`, { line, kind, reason });
    this.#lines.add(line);
  }

  has(line: number): boolean {
    return this.#lines.has(line);
  }

  inOrder(): Note[] {
    return [...this.#notes.values()].sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
  }
}

export interface Ruleset {
  /** For the output's heading, such as "iptables rules". */
  readonly format: string;
  readonly paths: readonly Path[];
  /** Every rule that was read, whether or not a path leads to it. */
  readonly rules: readonly Rule[];
}

export interface ImportOptions {
  /** The file's own names for what faces each side. */
  readonly wan?: readonly string[];
  readonly lan?: readonly string[];
  /** For iptables rules that show no family. */
  readonly ipv6?: boolean;
  /** Replies pass even where the original would refuse them. */
  readonly sessions?: boolean;
}

/** The file cannot be imported until the user says more. */
export class OptionError extends Error {}
