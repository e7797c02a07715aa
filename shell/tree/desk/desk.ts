/**
 * The command tree for forms and programs: what a `Conversation` offers as lines, offered as data. It runs in the daemon
 * under one login's rights, and is reached over a socket, so everything here is asynchronous plain data.
 */
import type { BuiltIn } from '../../../os/config/declaration.ts';
import type { Area } from '../../../os/config/rights.ts';
import type { Outline } from './outline.ts';

/**
 * A setting's value, as the shell spells it. A list or a repeatable setting is an array, a switch or a setting that is
 * off a boolean, and a whole number a number. Free text is literal, without the shell's quotes. `null` is "not set", and
 * when given it resets the setting. Any value may also be given as one text.
 */
export type Datum = string | number | boolean | readonly string[] | null;

/** By the setting's key: its keyword in camel case, as in `show running-config | json`. */
export type Values = Readonly<Record<string, Datum>>;

export interface DeskStanding {
  /** Absent on a local login. */
  readonly user?: string;
  readonly hostname: string;
  /** No user has a password. */
  readonly isOpen: boolean;
  readonly viewAreas: readonly Area[];
  readonly editAreas: readonly Area[];
  readonly mayEditSomething: boolean;
  /** The `display` entry, which applies to every user. */
  readonly display: Values;
  /** The appliance's time of day, and what its zone adds to UTC now. */
  readonly now: number;
  readonly zoneOffsetMs: number;
  readonly timezone: string;
  /** The one that runs. */
  readonly revision?: number;
  /** Present while a commit awaits `confirm`. */
  readonly undoInMs?: number;
  /** 0 for never. */
  readonly idleTimeoutMs: number;
  /** The user's `page-lines`, if set. 0 for no paging. */
  readonly pageLines?: number;
  /** The `key` of what `outline` would give. */
  readonly outlineKey: string;
}

/** `kind` is a keyword, such as `filter` or `dns server`. A singleton or a single line has no name. */
export interface EntryName {
  readonly kind: string;
  readonly name?: string;
}

export interface EntryData extends EntryName {
  /** Changes whenever the entry does. */
  readonly version: string;
  readonly mayEdit: boolean;
  readonly nature?: BuiltIn['nature'];
  /** Every setting but the withheld ones, defaults included. */
  readonly values: Values;
  /** The keys of the settings that differ from their defaults. */
  readonly changed: readonly string[];
  /** The keys of secrets and of settings that name a hidden entry. They can only be replaced whole. */
  readonly withheld: readonly string[];
  /** Whether its `profile` line now leaves it in use. Absent without such a line. */
  readonly inProfile?: boolean;
  /** Among the entries that the user may view, from 0. */
  readonly position: number;
  /** Its neighbours among those, in an ordered kind. */
  readonly previous?: string;
  readonly next?: string;
  /** As in `show running-config`. */
  readonly lines: readonly string[];
}

export interface ListQuery {
  readonly kind: string;
  /** Only entries whose lines hold each of these words, in any letter case. */
  readonly search?: string;
  /** Only entries in which the setting with this key differs from its default. */
  readonly having?: string;
  readonly offset?: number;
  /** 100 when absent, and `LARGEST_PAGE` at most. */
  readonly limit?: number;
}

export interface EntryList {
  /** How many match, before `offset` and `limit`. */
  readonly total: number;
  readonly entries: readonly EntryData[];
}

export interface NameList {
  readonly total: number;
  readonly names: readonly string[];
}

interface Guarded extends EntryName {
  /** The change conflicts unless the entry still has this version. `null`: unless there is no such entry. */
  readonly ifVersion?: string | null;
}

export type Change = Guarded &
  (
    | {
        /** Makes the entry if it is missing. Settings that are not given stay, unless `replace` resets them. */
        readonly does: 'set';
        readonly values?: Values;
        readonly replace?: boolean;
        readonly before?: string;
        readonly after?: string;
      }
    /** Edits lists and repeatable settings item by item. */
    | { readonly does: 'add' | 'remove'; readonly values: Values }
    | { readonly does: 'rename'; readonly to: string }
    /** Resets a singleton or a single line. */
    | { readonly does: 'delete' }
  );

export interface Submission {
  readonly changes: readonly Change[];
  /** As `commit force`. */
  readonly force?: boolean;
  /** As `commit confirmed`. */
  readonly confirmWithinMs?: number;
  /** As `commit confirmed`, but only if the changes might cut their author off. */
  readonly ifRiskyConfirmWithinMs?: number;
}

export interface ChangeFault {
  readonly message: string;
  /** The index of the change, and the key of the setting (or `name`), where they are known. */
  readonly change?: number;
  readonly setting?: string;
}

export interface ChangeOutcome {
  /**
   * `ready` is a preview's success. `invalid`: the changes are at fault. `missing`: one names no entry that the user may
   * view. `conflict`: an `ifVersion` does not hold. `refused`: the appliance will not, as for a lock-out, a broken
   * assertion or a full disk. Only `committed` has changed anything.
   */
  readonly state: 'ready' | 'committed' | 'unchanged' | 'invalid' | 'missing' | 'forbidden' | 'conflict' | 'refused';
  readonly faults: readonly ChangeFault[];
  readonly warnings: readonly string[];
  /** What one would type after `configure terminal` to do the same, less secrets. */
  readonly lines: readonly string[];
  /** As `show diff`. */
  readonly diff: readonly string[];
  /** Present while the commit awaits `confirm`. */
  readonly undoInMs?: number;
  readonly revision?: number;
}

export interface CommandCall {
  /** Whole, such as `show sessions`. */
  readonly words: string;
  /** What would follow them in the shell. A `|` is not special. */
  readonly argument?: string;
  /** The argument as a form's fields hold it, by the keys of its parts. Each is checked by itself first. */
  readonly parts?: Readonly<Record<string, string>>;
  /** `text` is what the shell prints, and `data` what `| json` does. The default is `data`. */
  readonly want?: 'text' | 'data' | 'both';
  /** Runs it as `do` would, with these changes as the draft. */
  readonly draft?: readonly Change[];
  /** For its questions, in order. When they run out, it waits in the state `asking`. */
  readonly answers?: readonly string[];
  /** A file follows, by `feed`, for a command that declares `takesFile`. */
  readonly hasFile?: boolean;
  /** How long to wait for its end before answering `running`. 30 s at most; when absent 10 s, or 0 with a file. */
  readonly waitMs?: number;
}

/** Each answer holds only the output that is new. A command whose output is not taken waits, and after a minute ends. */
export interface Progress {
  /** For `follow`, `feed` and `stop`, while it is `running` or `asking`. */
  readonly job: string;
  readonly state: 'running' | 'asking' | 'done' | 'invalid' | 'missing' | 'forbidden' | 'failed';
  /** What it has printed: always its remarks, such as progress, and its result too if `text` is wanted. */
  readonly lines: readonly string[];
  /** The result. It is plain data once it has crossed the socket, and until then may have a `toJSON`. */
  readonly data?: unknown;
  /** The results of a command that streams. */
  readonly items: readonly unknown[];
  readonly warnings: readonly string[];
  readonly errors: readonly string[];
  /** The errors of the call's `parts`, by their keys. */
  readonly partFaults?: Readonly<Record<string, string>>;
  /** It failed only because it would lock the user out, and `confirmed` would let it be tried. */
  readonly isLockOut?: boolean;
  readonly question?: { readonly prompt: string; readonly secret: boolean };
}

export interface Desk {
  standing(): Promise<DeskStanding>;
  /** The kinds, settings and commands that the user may view or run. */
  outline(): Promise<Outline>;
  /** Nothing for a kind that is unknown or hidden. */
  list(query: ListQuery): Promise<EntryList | undefined>;
  /** As `list`, for a menu. */
  names(query: ListQuery): Promise<NameList | undefined>;
  /** Nothing for an entry that is missing or hidden. */
  read(entry: EntryName): Promise<EntryData | undefined>;
  /** Judges the changes as a commit would, short of asking the appliance. */
  preview(submission: Submission): Promise<ChangeOutcome>;
  /** All of the changes, or none. */
  commit(submission: Submission): Promise<ChangeOutcome>;
  run(call: CommandCall): Promise<Progress>;
  /** Resolves as soon as there is something new, or after `waitMs`. */
  follow(request: { readonly job: string; readonly answer?: string; readonly waitMs?: number }): Promise<Progress>;
  /**
   * The next piece of a job's file, in base64 and of `LARGEST_PIECE_BYTES` at most; an empty one ends it. Resolves once
   * it is taken, or to false when the job wants no more.
   */
  feed(request: { readonly job: string; readonly piece: string }): Promise<boolean>;
  /** As Ctrl-C. */
  stop(request: { readonly job: string }): Promise<Progress>;
}

export const LARGEST_PAGE = 1000;
export const LARGEST_PIECE_BYTES = 256 * 1024;

export const DESK_METHODS = [
  'standing',
  'outline',
  'list',
  'names',
  'read',
  'preview',
  'commit',
  'run',
  'follow',
  'feed',
  'stop',
] as const satisfies readonly (keyof Desk)[];

/** A desk whose every method goes through one function, as across a socket. */
export function deskThrough(call: (method: keyof Desk, argument: unknown) => Promise<unknown>): Desk {
  return Object.fromEntries(
    DESK_METHODS.map((method) => [method, (argument: unknown) => call(method, argument)]),
  ) as unknown as Desk;
}

export function askDesk(desk: Desk, method: keyof Desk, argument: unknown): Promise<unknown> {
  return desk[method](argument as never);
}
