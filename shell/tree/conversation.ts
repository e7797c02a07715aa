/**
 * One login's dialogue with the command tree, which runs in the daemon. The line editor and the pager run with the
 * terminal, and reach this over a socket, so everything here is asynchronous plain data.
 */
import type { Appliance, Login, Origin } from '../../os/features/appliance.ts';
import type { Desk } from './desk/desk.ts';

export type { Origin };
export type NetworkOrigin = Extract<Origin, { address: string }>;

export type Credentials =
  /** Works only where the login may start as `nobody`, or is `local`. */
  | { readonly kind: 'none' }
  | { readonly kind: 'password'; readonly user: string; readonly password: string }
  | { readonly kind: 'token'; readonly token: string }
  /** A key, as the base64 of its wire form, whose signature the daemon's end of the socket has verified. */
  | { readonly kind: 'key'; readonly user: string; readonly key: string };

/** The message with which a desk rejects once its login has ended. */
export const LOGGED_OUT = 'this login has ended.';

export interface Gate {
  /** Resolves to nothing, after a delay for wrong credentials, when the login is refused. */
  login(origin: Origin, credentials: Credentials, screen: Screen): Promise<Conversation | undefined>;
  /** Whether the key would do. SSH clients ask before they sign. */
  knowsKey(origin: Origin, user: string, key: string): boolean;
}

/** The terminal, as a command sees it. */
export interface Screen {
  /** False for a pipe, `ashlar exec` and `ssh host COMMAND`. */
  readonly interactive: boolean;
  /** Whole lines ending in "\n", free of control characters. Resolves when the terminal can take more. */
  print(text: string): Promise<void>;
  /** Reads the next line, of a script too. Resolves to nothing at Ctrl-C or the end of input. */
  ask(prompt: string, options?: { readonly secret?: boolean }): Promise<string | undefined>;
  /** Ends the login from the daemon's side, with a last line. */
  hangUp(reason: string): void;
}

export interface Standing {
  readonly prompt: string;
  /** 0 for no paging. Absent: the terminal's own height. */
  readonly pageLines?: number;
  /** 0 for no limit. Absent: the terminal's own width. */
  readonly width?: number;
  /** 0 for never. */
  readonly idleTimeoutMs: number;
}

export interface Outcome extends Standing {
  /** The line was rejected, its command failed or its commit was refused. */
  readonly failed: boolean;
  /** The line holds a secret, and stays out of the history. */
  readonly secret?: boolean;
  /** The user has logged out. */
  readonly ended?: boolean;
}

export interface Completion {
  /** The text before the cursor, with its last word completed as far as it can be. */
  readonly line: string;
  /** What it could be, when there are several. */
  readonly choices: readonly string[];
}

export interface Conversation {
  /** As at login. Each outcome brings the next. */
  readonly standing: Standing;
  /** The same tree as data. Its calls may overlap. */
  readonly desk: Desk;
  /** Runs one line. Ctrl-Z runs `end` while configuring. A caret is placed for a line echoed after the prompt. */
  run(line: string): Promise<Outcome>;
  /** Ctrl-C, or `q` at the pager: the running command stops, and its `run` resolves. */
  interrupt(): void;
  /** What `?` prints after this text; nothing where `?` is an ordinary character, as inside free text. */
  help(line: string): Promise<string | undefined>;
  complete(line: string): Promise<Completion>;
  /** The end of a script: commits an open draft, unless a line of it was rejected. */
  finish(): Promise<Outcome>;
  /** A web login outlives its connections. This says which one it now uses, and to what name, for the lock-out check. */
  cameBy?(port: number, localPort: number, calledBy?: string): void;
  /** The connection is gone, and any draft with it. */
  close(): void;
}

/** What a Gate calls once it has let somebody in: `openConversation` in dialogue.ts. */
export type OpenConversation = (appliance: Appliance, login: Login, screen: Screen) => Conversation;
