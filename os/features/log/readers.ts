/** Syslog and email carry the lines of every level, so whoever chooses where they go can read them all. */
import type { KindSpec } from '../../config/declaration.ts';
import { LEVELS } from '../../config/rights.ts';
import { anyPassword } from '../users/declarations.ts';

/** Until there is a password, anyone may set the administrator's, and so nothing is hidden from them. */
export const forbidSendingLog: NonNullable<KindSpec['forbidCommit']> = (running, after, rights) =>
  after.values.size > 0 && anyPassword(running) && rights.view.size < LEVELS.length
    ? 'The log holds lines of every level, so only a user who may view them all may choose where it is sent.'
    : undefined;
