/** Warns of traffic that is let through, or held back, against the likely intent. */
import { arrivals } from '../../analysis/arrivals.ts';
import * as b from '../../analysis/boxes.ts';
import type { Work } from '../../analysis/budget.ts';
import { Model, type Rule } from '../../analysis/model.ts';
import type { Path } from '../../analysis/paths.ts';
import { IPV4_ADDRESSES } from '../../analysis/space.ts';
import { APART, has, rangesOf, relation, span, type Values, valuesIn, WITHIN, without } from '../../analysis/values.ts';
import type { Entry } from '../../config/entry.ts';
import { SELF, WAN } from '../../engine/rules.ts';
import { formatIpv4 } from '../../wire/address.ts';
import { TCP } from '../../wire/numbers.ts';
import { defaultFilter, filter } from '../filters/declarations.ts';
import { portmap } from '../routing/declarations.ts';
import { services } from '../system/declarations.ts';
import { isNobody } from '../users/accounts.ts';
import { hasCredentials, rightsOf, user } from '../users/declarations.ts';
import { causeOf, deciderOf, listed } from './causes.ts';
import type { Inquiry } from './inquiry.ts';
import { networksOn } from './networks.ts';

/** More addresses in a row than this are a network, not hosts. */
const MOST_HOSTS = 128;

export function* unservedPortmaps({ configuration, model, isPartial, suspects, warn }: Inquiry): Work<void> {
  const byName = new Map<string | undefined, Path[]>();
  for (const path of model.layout.paths)
    if (byName.get(path.portmap)?.push(path) === undefined) byName.set(path.portmap, [path]);
  for (const entry of configuration.all(portmap).filter(suspects)) {
    const all = byName.get(entry.name) ?? [];
    // The appliance's own sessions need no filter, and are seldom what a port map is for.
    const paths = all.some(({ from }) => from !== SELF) ? all.filter(({ from }) => from !== SELF) : all;
    if (paths.length === 0 || (yield* model.findMatching(b.EVERYTHING, true, paths))) continue;
    const [target, port] = [entry.get(portmap.settings.newTarget), entry.get(portmap.settings.newPort)];
    const delivery = [target !== undefined && formatIpv4(target), port !== undefined && `port ${port}`].filter(Boolean);
    const hint = delivery.length > 0 ? ` Filters see them as they are delivered: to ${delivery.join(' ')}.` : '';
    if (paths.some(({ fault }) => !fault))
      warn(entry, `No filter ${isPartial ? 'that you may view ' : ''}allows its sessions.${hint}`);
    else if (!isPartial) warn(entry, `Its sessions are all dropped: ${causeOf(model.lastRuleOn(paths[0]))}.`);
  }
}

export function* openManagement(inquiry: Inquiry): Work<void> {
  const { study, configuration, model, rights, isPartial, warn } = inquiry;
  const users = configuration.all(user);
  const isPreparedFor = (entry: Entry) =>
    !rights.mayView(entry) || hasCredentials(entry) || entry.get(user.settings.loginFrom).includes('wan');
  const nobody = users.find((entry) => isNobody(entry) && rights.mayView(entry));
  const admitsAnybody =
    nobody?.get(user.settings.loginFrom).includes('wan') && rightsOf(configuration, nobody.name).view.size > 0;
  const fromWan = model.layout.paths.filter(({ from, exit }) => from === WAN && exit === SELF);
  // A hidden subnet may give the appliance an address there.
  if (isPartial) fromWan.push({ box: arrivals(WAN, study.search.space)[0], from: WAN, exit: SELF });
  const opened = new Map<Entry, string[]>();
  for (const [name, line] of Object.entries(services)) {
    // The factory's port tells nothing of a line that is hidden.
    const port = (rights.mayView(configuration.only(line)) ? configuration : configuration.schema.empty).get(line);
    const match =
      port === false ? undefined : study.search.space.boxOf({ protocols: [[TCP, TCP]], targetPorts: [[port, port]] });
    const outcome = match && (yield* model.findMatching(match, true, fromWan));
    const entry = outcome && deciderOf(outcome, inquiry);
    if (entry) opened.set(entry, [...(opened.get(entry) ?? []), name]);
  }
  for (const [entry, names] of opened) {
    const opens = (some: readonly string[]) => `It opens the appliance's ${listed(some)} to the WAN`;
    const clear = names.filter((name) => name === 'telnet' || name === 'http');
    if (admitsAnybody) warn(entry, `${opens(names)}, where the user "nobody" may log in with no password.`, 'nobody');
    else if (!users.some(isPreparedFor)) warn(entry, `${opens(names)}, and no user has a password yet.`, 'none');
    if (clear.length > 0)
      warn(entry, `${opens(clear)}, where passwords would cross in clear text. Use ssh or https.`, `${clear}`);
  }
}

/** Nothing checks that a packet's source lies on the side that it came from, so a filter must say which it means. */
export function* forgeableSources({ configuration, model, isPartial, suspects, warn }: Inquiry): Work<void> {
  const inside = without(networksOn('lan', configuration), networksOn('wan', configuration));
  const paths = model.layout.paths.filter(({ from, fault }) => from === WAN && !fault);
  for (const rule of isPartial || inside.length === 0 ? [] : model.filters.items) {
    const sources = rule.action === 'allow' && !rule.box[b.FROM] ? rule.box[b.SOURCE] : undefined;
    const trusted = valuesIn(rangesOf(sources ?? []).filter((range) => relation(span(...range), inside) === WITHIN));
    const entry = trusted.length > 0 ? configuration.find(filter, rule.name) : undefined;
    if (!entry || !suspects(entry)) continue;
    const outcome = yield* model.findMatching(b.withField(rule.box, b.SOURCE, trusted), true, paths);
    if (outcome?.rule.name === rule.name)
      warn(entry, 'It also allows packets from the WAN that forge an address of the LAN. Add "from lan".');
  }
}

/** The field in which a rule names only IPv4 hosts, while the other end is any address. */
function hostField({ box }: Rule): number | undefined {
  const [field, other] = box[b.SOURCE] ? [b.SOURCE, b.TARGET] : [b.TARGET, b.SOURCE];
  const addresses = box[field];
  if (!addresses || box[other] || !has(IPV4_ADDRESSES, addresses[addresses.length - 1] - 1)) return undefined;
  return rangesOf(addresses).every(([first, last]) => last - first < MOST_HOSTS) ? field : undefined;
}

export function mayMeetIpv6({ box }: Rule, ipv6: Values): boolean {
  return [b.SOURCE, b.TARGET].every((field) => relation(box[field] ?? ipv6, ipv6) !== APART);
}

export function* ipv6Leaks({ study, configuration, model, isPartial, suspects, warn }: Inquiry): Work<void> {
  const { search } = study;
  const ipv6 = search.space.ipv6Addresses;
  const paths = model.layout.paths.filter(({ box, fault }) => !fault && has(box[b.FRAME] ?? span(0), b.IPV6));
  if (paths.length === 0 || isPartial) return;
  const { items } = model.filters;
  const inIpv6 = items.filter((rule) => mayMeetIpv6(rule, ipv6));
  const action = configuration.only(defaultFilter).get(defaultFilter.settings.action);
  const ipv6Model = new Model(model.layout, inIpv6, action, search);
  const places = new Map(items.map((rule, place) => [rule, place]));
  for (const [place, rule] of items.entries()) {
    const field = rule.action === 'allow' ? undefined : hostField(rule);
    const entry = field === undefined ? undefined : configuration.find(filter, rule.name);
    if (field === undefined || !entry || entry.get(filter.settings.action) === 'allow' || !suspects(entry)) continue;
    const match = b.withField(rule.box, field, ipv6);
    const near = yield* ipv6Model.filters.overlapping(match, search.budget);
    // Whoever refuses some IPv6 addresses here has thought of it.
    if (near.some((other) => other.action !== 'allow' && other.box[field])) continue;
    const outcome = yield* ipv6Model.findMatching(match, true, paths);
    const allowing = outcome?.rule.original;
    if (!outcome || (allowing && ((places.get(allowing) as number) < place || allowing.box[field]))) continue;
    const advice = 'Add its IPv6 addresses here, or refuse IPv6 as a whole with "source ::/0".';
    warn(entry, `It blocks only IPv4: ${causeOf(outcome.rule)} still allows the same host over IPv6. ${advice}`);
  }
}
