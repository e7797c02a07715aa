import { phrase } from './words/translate.ts';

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
