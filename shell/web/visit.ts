/** What the server gives a page or an API route about the request in hand. */
import type { Desk, DeskStanding } from '../tree/desk/desk.ts';

/** Looks up English text in the language's catalogue, and fills in each `{name}`. The result is text, not markup. */
export type Translate = (english: string, values?: Readonly<Record<string, string | number>>) => string;

/** Whoever is asking, logged in or not. */
export interface Browser {
  /** A language tag, such as `de`. */
  readonly language: string;
  readonly t: Translate;
  readonly isSecure: boolean;
  /** Every form that posts carries this in the field `FORM_TOKEN`. */
  readonly formToken: string;
  /** On success it sets the cookie, and `visit` is the new login's. */
  logIn(user: string, password: string): Promise<boolean>;
  logOut(): void;
}

/** A login. */
export interface Visit {
  readonly desk: Desk;
  /** As this request began. */
  readonly standing: DeskStanding;
  /** A little that pages keep between requests. It ends with the login, and the oldest keys go first. */
  readonly memory: Pick<Map<string, unknown>, 'get' | 'set' | 'delete'>;
}

/** A multipart form, read as far as its file. Fields that follow the file are lost. */
export interface Upload {
  readonly fields: URLSearchParams;
  /** Absent when none was chosen. It can be read once. */
  readonly file?: { readonly name: string; readonly pieces: AsyncIterable<Uint8Array> };
}

export const FORM_TOKEN = '_token';

/** For `new Hono<WebEnv>()`. Only the login page and the assets are served without a `visit`. */
export interface WebEnv {
  Variables: { browser: Browser; visit: Visit; upload: Upload | undefined };
}
