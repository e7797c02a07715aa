/** Whether a commit would stop its author from logging in again the same way. */
import { changesBetween } from '../../config/changes.ts';
import { type Configuration, reversed } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { forbidden } from '../../config/review.ts';
import { type Rules, SIDE_NAMES } from '../../engine/rules.ts';
import type { CommitRequest, Origin } from '../../features/appliance.ts';
import type { Dataplane } from '../../features/dataplane.ts';
import type { LiveState } from '../../features/feature.ts';
import { services } from '../../features/system/declarations.ts';
import { entryOf } from '../../features/upkeep/deeds.ts';
import { type Approach, barrierFor, hasCredentialFor, isNobody, successorOf } from '../../features/users/accounts.ts';
import { rightsOf, user } from '../../features/users/declarations.ts';
import { ownNames } from '../../features/web/declarations.ts';
import { holdersIn, successionOf } from '../../features/web/token-standing.ts';
import { parseIpv4 } from '../../wire/address.ts';

/** A configuration as it would run. */
export interface Prospect {
  readonly configuration: Configuration;
  readonly live: LiveState;
  compile(): Rules;
}

function accountFault(account: Entry | undefined, origin: Origin, { configuration, live }: Prospect, byToken = false) {
  if (!account) return 'your user would be deleted';
  const barrier = barrierFor(account, origin, live);
  if (barrier) return barrier;
  if (!byToken && !hasCredentialFor(account, origin)) {
    return `${account.title} would have no ${origin.way === 'ssh' ? 'password or key' : 'password'}`;
  }
  return rightsOf(configuration, account.name).edit.size === 0 ? `${account.title} could edit nothing` : undefined;
}

/** The web pages refuse a request for a name that is not the appliance's. */
function nameFault(origin: Origin, before: Prospect, after: Prospect) {
  const name = 'calledBy' in origin ? origin.calledBy?.toLowerCase().replace(/\.$/, '') : undefined;
  const answers = ({ configuration }: Prospect) => ownNames(configuration).some((own) => own === name);
  return answers(before) && !answers(after) ? `the appliance would no longer answer to the name ${name}` : undefined;
}

async function pathFault(origin: Origin, before: Prospect, after: Prospect, dataplane: Dataplane) {
  if (!('address' in origin)) return undefined;
  const [oldPort, port] = [before, after].map(({ configuration }) => configuration.get(services[origin.way]));
  if (port === false) return oldPort === false ? undefined : `the ${origin.way} service would be off`;
  const [side, source] = [SIDE_NAMES.indexOf(origin.side), parseIpv4(origin.address)];
  if (side < 0 || source === undefined) return undefined;
  const connection = { side, source, sourcePort: origin.port, port: origin.localPort };
  if (await dataplane.admits(after.compile(), connection, port)) return undefined;
  if (oldPort === false || !(await dataplane.admits(before.compile(), connection, oldPort))) return undefined;
  return `${origin.address} could no longer reach ${origin.way} on port ${port} of the appliance`;
}

/** `nobody` may hand over to a user whose credentials this very commit sets, as the author then holds them. */
function handsOver({ renames, author }: CommitRequest, before: Prospect, after: Prospect): boolean {
  const formerly = new Map(
    before.configuration
      .all(user)
      .map((old) => [successorOf(old, before.configuration, after.configuration, renames), old]),
  );
  return after.configuration.all(user).some((account) => {
    const old = formerly.get(account);
    return !(old && hasCredentialFor(old, author.origin)) && !accountFault(account, author.origin, after);
  });
}

/** By some way, from some side. Whether a host is there to do so cannot be known. */
function canLogIn(account: Entry, { configuration, live }: Prospect): boolean {
  const ways = (['ssh', 'telnet', 'http', 'https'] as const).filter(
    (way) => configuration.get(services[way]) !== false,
  );
  const origins = account
    .get(user.settings.loginFrom)
    .flatMap((side): Approach[] => (side === 'serial' ? [{ way: side }] : ways.map((way) => ({ way, side }))));
  return origins.some((origin) => hasCredentialFor(account, origin) && !barrierFor(account, origin, live));
}

/** Whether somebody could take back what the commit does to users and areas. With those back, the rest can follow. */
function canBeUndone({ renames }: CommitRequest, before: Prospect, after: Prospect): boolean {
  const { configuration } = after;
  const kinds = configuration.schema.kinds.filter(({ area }) => area === 'users');
  const undoing = changesBetween(configuration, before.configuration, reversed(renames), { kinds });
  const mayUndo = (account: Entry) => {
    const rights = rightsOf(configuration, account.name);
    return canLogIn(account, after) && !undoing.some((change) => forbidden(change, rights));
  };
  return undoing.length === 0 || configuration.all(user).some(mayUndo);
}

/** Returns the sentences that refuse the commit. What was already in the way is not held against it. */
export async function lockOutBy(request: CommitRequest, before: Prospect, after: Prospect, dataplane: Dataplane) {
  const { author, renames } = request;
  const old = entryOf(author, before.configuration);
  const { origin } = author;
  if (!old || origin.way === 'local') return undefined;
  const refusal = (fault: string, advice = '') => `This would lock you out: ${fault}. Nothing was changed.${advice}`;

  const account = successorOf(old, before.configuration, after.configuration, renames);
  const byToken = author.token !== undefined;
  const fault = accountFault(account, origin, after, byToken);
  if (fault && !accountFault(old, origin, before, byToken)) {
    if (!isNobody(old)) return refusal(fault);
    if (!handsOver(request, before, after)) return refusal(fault, ' First "login" as a user with a password.');
  }
  if (!canBeUndone(request, before, after)) return refusal('no user who can log in would have the rights to undo it');
  const now = successionOf(before.configuration, after.configuration, renames);
  if (author.token?.maker && now(old.name) && !holdersIn(after.configuration, author.token, now)) {
    const advice = ' The token would not come back after a trial, so make this change with another login.';
    return refusal("your token would end, as its maker could no longer act for the token's user", advice);
  }
  const unnamed = nameFault(origin, before, after);
  if (unnamed) return refusal(unnamed, ' Open the appliance by its address, and make the change there.');
  const blocked = await pathFault(origin, before, after, dataplane);
  return blocked && refusal(blocked);
}
