/** Warns of what a change does besides what it says. These need the configuration before it, so no file gets them. */
import * as b from '../../analysis/boxes.ts';
import type { Work } from '../../analysis/budget.ts';
import type { Outcome } from '../../analysis/model.ts';
import { APART, NO_VALUES, relation, span, WITHIN, without } from '../../analysis/values.ts';
import type { Entry } from '../../config/entry.ts';
import { LAN, SELF, SIDE_NAMES } from '../../engine/rules.ts';
import { LAST_IPV4, parseIpv4 } from '../../wire/address.ts';
import { DHCP_CLIENT_PORT, DHCP_SERVER_PORT, TCP, UDP } from '../../wire/numbers.ts';
import type { Login } from '../appliance.ts';
import { isServed } from '../dhcp/declarations.ts';
import { filter } from '../filters/declarations.ts';
import { match } from '../filters/match.ts';
import { group } from '../groups/declarations.ts';
import { shape } from '../lanes/declarations.ts';
import { onlyDuring } from '../profiles/declarations.ts';
import { subnet } from '../routing/declarations.ts';
import { services } from '../system/declarations.ts';
import { user } from '../users/declarations.ts';
import { deciderOf, listed } from './causes.ts';
import type { Inquiry, Subject } from './inquiry.ts';
import { namedIpv4, networkIn, networksOn } from './networks.ts';
import { profileOf } from './study.ts';

export type Author = Pick<Login, 'origin' | 'user'>;

export interface Transition {
  readonly before: Subject;
  readonly after: Subject;
  readonly author: Author;
  readonly warn: Inquiry['warn'];
}

function packets(fields: readonly (readonly [field: number, value: number])[]): b.Box {
  return fields.reduce<b.Box>((box, [field, value]) => b.withField(box, field, span(value)), b.EVERYTHING);
}

const DHCP_DISCOVER = packets([
  [b.FROM, LAN],
  [b.FRAME, b.BROADCAST],
  [b.PROTOCOL, UDP],
  [b.SOURCE, 0],
  [b.SOURCE_PORT, DHCP_CLIENT_PORT],
  [b.TARGET, LAST_IPV4],
  [b.TARGET_PORT, DHCP_SERVER_PORT],
  [b.TOS, 0],
]);

/** It shows only as leases end, and a host with no address cannot reach the appliance to undo it. */
export function* lostDhcp({ before, after, warn }: Transition): Work<void> {
  const discover = ({ model }: Subject, isAllowed: boolean) =>
    model.findMatching(
      DHCP_DISCOVER,
      isAllowed,
      model.layout.paths.filter(({ fault }) => !fault),
    );
  const refusal = after.isPartial ? undefined : yield* discover(after, false);
  if (!refusal || (yield* discover(before, false)) || !(yield* discover(before, true))) return;
  const advice = 'Put a filter first that allows udp from lan to wan with target-port 67.';
  warn(deciderOf(refusal, after), `It now refuses the LAN's DHCP, so hosts will lose their addresses. ${advice}`);
}

/** An allowed login, and one to the same address that is refused in another state of the profiles. */
function* comings({ configuration, model }: Subject, { origin }: Author): Work<Outcome[]> {
  if (!('address' in origin)) return [];
  const [source, port] = [parseIpv4(origin.address), configuration.get(services[origin.way])];
  if (source === undefined || port === false) return [];
  const login = packets([
    [b.PROTOCOL, TCP],
    [b.SOURCE, source],
    [b.SOURCE_PORT, origin.port],
    [b.TARGET_PORT, port],
    [b.TOS, 0],
    [b.MIDSTREAM, 0],
  ]);
  const isFromThere = (from: number) => (origin.side === 'tunnel' ? from > SELF : SIDE_NAMES[from] === origin.side);
  const paths = model.layout.paths.filter(({ from, exit, fault }) => isFromThere(from) && exit === SELF && !fault);
  const allowed = yield* model.findMatching(login, true, paths);
  const refused = allowed && (yield* model.findMatching(login, false, [allowed.path]));
  return refused ? [refused, allowed] : [];
}

/** The profile that limits a user's logins. */
function hoursOf(name: string, { configuration }: Subject) {
  const account = configuration.find(user, name);
  const named = account && profileOf(account, configuration);
  return named && { account, named, negated: account.get(onlyDuring)?.negated };
}

/** The lock-out check refuses what shuts the author out at once. This is what would do so later. */
export function* laterLockOut({ before, after, author, warn }: Transition): Work<void> {
  if (author.origin.way === 'local' || author.user === undefined) return;
  const [was, is] = [before, after].map((subject) => hoursOf(author.user as string, subject));
  if (is && !(was?.named.equals(is.named) && was.negated === is.negated)) {
    const state = `${is.named.title} is ${is.negated ? '' : 'in'}active`;
    warn(is.account, `It will lock you out while ${state}.`);
  }

  const [refused, allowed] = after.isPartial ? [] : yield* comings(after, author);
  if (!refused || (yield* comings(before, author)).length > 0) return;
  const statesOf = ({ rule }: Outcome) => listed(after.study.profiles.describe(rule.box));
  if (statesOf(refused)) warn(deciderOf(refused, after), `It will lock you out while ${statesOf(refused)}.`);
  else if (statesOf(allowed)) warn(deciderOf(allowed, after), `It will let you in only while ${statesOf(allowed)}.`);
}

/** A block or a speed limit that names a host by its address ends when the LAN gets other addresses. */
export function* strandedAddresses({ before, after, warn }: Transition): Work<void> {
  const lost = without(networksOn('lan', before.configuration), networksOn('lan', after.configuration));
  if (lost.length === 0 || after.isPartial) return;
  const lists = [
    [filter, match.source],
    [shape, match.source],
    [shape, match.target],
    [group, group.settings.address],
  ] as const;
  for (const [kind, setting] of lists) {
    for (const entry of after.configuration.all(kind)) {
      const isStranded = namedIpv4(entry.get(setting)).some((range) => relation(range, lost) === WITHIN);
      if (isStranded) warn(entry, 'It names addresses that the LAN no longer has. Give it the new ones.');
      if (after.study.search.budget.spend(4)) yield;
    }
  }
}

/** A DHCP server cannot call a lease back. */
export function* strandedLeases({ before, after, warn }: Transition): Work<void> {
  for (const entry of after.configuration.all(subnet)) {
    const old = before.configuration.find(subnet, entry.name);
    const [was, is] = old && isServed(old) ? [networkIn(old), networkIn(entry)] : [NO_VALUES, NO_VALUES];
    if (was.length > 0 && relation(was, is) === APART)
      warn(entry, 'Every device on it needs a new address, and is offline until it reconnects or its lease ends.');
    if (after.study.search.budget.spend(4)) yield;
  }
}

/** The factory's filters have likely names, so a new filter may well be one of them without its author knowing. */
export function* idleEdits({ before, after, warn }: Transition): Work<void> {
  const isSuspended = (entry: Entry | undefined) => entry?.get(filter.settings.suspend);
  for (const entry of after.configuration.all(filter).filter(isSuspended)) {
    const old = before.configuration.find(filter, entry.name);
    if (isSuspended(old) && !entry.equals(old)) warn(entry, 'It is still suspended. "no suspend" puts it to use.');
    if (after.study.search.budget.spend(4)) yield;
  }
}
