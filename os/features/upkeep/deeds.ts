/** Who did something, for the log and the list of revisions. */
import type { Configuration } from '../../config/configuration.ts';
import type { Login } from '../appliance.ts';
import type { Log, LogKind } from '../log/lines.ts';
import { describeOrigin, OWNER } from '../operations.ts';
import { user } from '../users/declarations.ts';

export function entryOf(login: Login, configuration: Configuration) {
  return login.user === undefined ? undefined : configuration.find(user, login.user);
}

export function authorOf(login: Login, configuration: Configuration) {
  return {
    user: login.user ?? OWNER,
    userLevel: entryOf(login, configuration)?.level,
    from: describeOrigin(login.origin),
  };
}

/** Readers who may not view the author learn of the deed alone, and of a login nothing. */
export function logDeed(log: Log, kind: LogKind, deed: string, login: Login, configuration: Configuration): void {
  const entry = entryOf(login, configuration);
  log.write(kind, `${deed} by ${login.user ?? OWNER} (${describeOrigin(login.origin)})`, {
    about: entry && [entry],
    otherwise: kind === 'login-ok' ? undefined : deed,
  });
}
