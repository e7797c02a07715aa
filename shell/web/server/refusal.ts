/** What is answered when a request goes no further: a page for people, and JSON for programs. */
import type { PageContext } from '../pages/components.ts';
import { errorPage } from '../pages/errors.ts';
import { phrase } from '../words/translate.ts';
import { type Exchange, isForPrograms } from './arrival.ts';

export const STATUSES = {
  malformed: 400,
  unauthorized: 401,
  forbidden: 403,
  missing: 404,
  'wrong-method': 405,
  conflict: 409,
  refused: 409,
  stale: 412,
  'too-large': 413,
  'wrong-type': 415,
  'wrong-host': 421,
  invalid: 422,
  failed: 422,
  unanswered: 422,
  internal: 500,
  unavailable: 503,
} as const;

interface Extras {
  readonly headers?: Readonly<Record<string, string>>;
  /** More fields for a program. */
  readonly details?: object;
}

export class Refusal extends Error {
  readonly code: keyof typeof STATUSES;
  readonly extras: Extras;

  constructor(code: keyof typeof STATUSES, message: string, extras: Extras = {}) {
    super(message);
    this.code = code;
    this.extras = extras;
  }

  toJSON(): object {
    return { error: this.code, message: this.message, ...this.extras.details };
  }
}

export function tooLarge(): Refusal {
  return new Refusal('too-large', phrase('What was sent is too large. Nothing was changed.'));
}

export async function refuse(c: Exchange, refusal: Refusal): Promise<Response> {
  const { code, message, extras } = refusal;
  const status = STATUSES[code];
  for (const [name, value] of Object.entries(extras.headers ?? {})) c.header(name, value);
  if (code === 'unauthorized') c.header('www-authenticate', 'Bearer');
  if (isForPrograms(c)) return c.json(refusal.toJSON(), status);
  try {
    return await errorPage(c as unknown as PageContext, status, c.var.browser.t(message));
  } catch {
    // The fault may lie in what all pages share.
    return c.text(message, status);
  }
}
