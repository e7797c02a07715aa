/** What operating commands ask of the daemon, as `context.appliance`. Rights are the command's to check. */
import type { Configuration } from '../config/configuration.ts';
import type { Cause, Revision } from '../config/store/revision-file.ts';
import type { CommitRequest, CommitResult, Login, Origin } from './appliance.ts';
import type { SettableClock } from './clock.ts';
import type { Dataplane } from './dataplane.ts';
import type { LiveState } from './feature.ts';
import type { LogBook } from './log/lines.ts';
import type { RunningPart } from './running.ts';
import type { BootImage } from './upgrade/boot-image.ts';

/** Methods reject with a CommandFailure. */
export interface History {
  /** Newest first. */
  revisions(): Promise<Revision[]>;
  configurationOf(revision: number): Promise<Configuration>;
  /** The revision that runs. Absent when none could be read. */
  readonly current: number | undefined;
  /** Present while a `commit confirmed` awaits `confirm`. */
  readonly undoInMs: number | undefined;
  /** What a restart would run. */
  startup(): Configuration;
  /** As `Appliance.commit`, with another cause in the list of revisions. `factory-reset` also erases all else. */
  commit(request: CommitRequest, cause: Cause): Promise<CommitResult>;
  confirm(author: Login): Promise<void>;
  /** Undoes what awaits `confirm` at once, if `base` still runs. */
  revert(base: Configuration, author: Login): Promise<void>;
}

export const OVERTAKEN = 'Somebody has just committed a change. Look at it, then try again.';

export interface OpenLogin extends Login {
  /** The time of day at which it began. */
  readonly since: number;
  readonly idleMs: number;
}

export interface Logins {
  open(): readonly OpenLogin[];
  /** Makes the login another user's. A failure is slowed and logged like any other. */
  switchUser(login: Login, user: string, password: string): Promise<boolean>;
  /** Ends those whose token has been revoked. `author` may finish the command that did so. */
  review(author: Login): void;
}

/** The machine that the daemon runs on. */
export interface Machine {
  readonly version: string;
  /** Absent on an ordinary host. */
  readonly image?: BootImage;
  /** The board's, where it has one. */
  boardSerialNumber(): string | undefined;
  /** It is new each time that the machine starts. */
  bootId(): string;
  /** Its network devices, less the loopback and Ashlar's own. */
  nics(): string[];
  /** Only for a local login, whose user owns the daemon. Rejects with a CommandFailure. */
  readFile(path: string, limitBytes: number): Promise<Uint8Array>;
  /** Likewise. It never replaces a file, and only the owner may read the new one. */
  createFile(path: string, pieces: AsyncIterable<Uint8Array>): Promise<void>;
}

export interface Operations {
  readonly dataplane: Dataplane;
  readonly clock: SettableClock;
  readonly log: LogBook;
  readonly history: History;
  readonly logins: Logins;
  readonly machine: Machine;
  /** The text of etc/factory.cfg. */
  readonly factoryText: string;
  /** For a draft, the state that it would start in. */
  live(draft?: Configuration): LiveState;
  running<Handle extends object>(part: RunningPart<Handle>): Handle;
  /** Stops and starts again from what is stored, once the author's line has been answered. */
  reload(author: Login): void;
}

/** Such as "local" or "ssh 192.0.2.2". */
export function describeOrigin(origin: Origin): string {
  return 'address' in origin ? `${origin.way} ${origin.address}` : origin.way;
}

/** Stands for a local login, which has no user. No user can have this name. */
export const OWNER = '(owner)';
