/** The daemon, as the shell and operating commands see it. */
import type { Configuration, Rename } from '../config/configuration.ts';
import type { Rights } from '../config/rights.ts';
import type { Operations } from './operations.ts';
import type { Holders } from './web/token-standing.ts';

export type Origin =
  /** `ashlar shell` and `ashlar exec`: all rights, and no login. */
  | { readonly way: 'local' }
  | { readonly way: 'serial' }
  | {
      readonly way: 'telnet' | 'ssh' | 'http' | 'https';
      readonly side: 'wan' | 'lan' | 'tunnel';
      readonly address: string;
      readonly port: number;
      /** The service's own port. */
      readonly localPort: number;
      /** The host name in a browser's latest request for a change. */
      readonly calledBy?: string;
    };

/** Somebody who has logged in. It is read afresh for every line, so it follows `login`, a rename or a lost right. */
export interface Login {
  readonly origin: Origin;
  /** The name of the `user` entry. Absent on a local login. */
  readonly user?: string;
  /** The API token that it was made with. */
  readonly token?: Holders & { readonly hash: string; readonly readOnly: boolean };
  /** Under the running configuration: `rightsOf` in users/, or ALL_RIGHTS on a local login. */
  rights(): Rights;
}

/** A draft that has passed `reviewChange`: it is sound, and its author may make it. */
export interface CommitRequest {
  /** What the draft was merged with. If that no longer runs, the result is `stale` and the shell merges again. */
  readonly base: Configuration;
  readonly configuration: Configuration;
  /** So that the lock-out check and open logins can follow a renamed user. */
  readonly renames: readonly Rename[];
  readonly author: Login;
  /** Skips the lock-out check. */
  readonly force?: boolean;
  /** Skips the lock-out check, and undoes the commit unless `confirm` comes within this time. */
  readonly confirmWithinMs?: number;
}

export type CommitResult =
  | { readonly kind: 'committed'; readonly warnings?: readonly string[] }
  | { readonly kind: 'stale' }
  /** Nothing changed. The reason is whole sentences, without "% Error:". */
  | { readonly kind: 'refused'; readonly reason: string; readonly isLockOut?: boolean };

export interface Appliance extends Operations {
  /** The running configuration. */
  configuration(): Configuration;
  /** Checks for a lock-out, stores a revision and applies it, or does none of these. */
  commit(request: CommitRequest): Promise<CommitResult>;
}
