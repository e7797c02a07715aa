/** Finds routes that cannot do what they say. */
import type { Configuration } from '../../config/configuration.ts';
import type { Report, Setting } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { isSubnetsRoute, route } from './declarations.ts';
import type { Links } from './router-checks.ts';

const { settings } = route;
const MATCH: readonly Setting[] = [settings.from, settings.source, settings.target];

/** `any`, `self` and tunnels have no link. */
function linkOf(entry: Entry): 'wan' | 'lan' | undefined {
  const sendTo = entry.get(settings.sendTo);
  return sendTo === 'wan' || sendTo === 'lan' ? sendTo : undefined;
}

function checkAlone(entry: Entry, report: Report): void {
  const choosesExit = entry.get(settings.sendTo) !== 'any';
  const unused = entry.has(settings.gateway) && !linkOf(entry) ? settings.gateway : undefined;
  const setting = unused ?? (entry.has(settings.weight) && !choosesExit ? settings.weight : undefined);
  if (setting) {
    report.warning({ entry, setting }, `Its ${setting.keyword} is not used without "send-to wan" or "send-to lan".`);
  } else if (!choosesExit && !entry.get(settings.nat) && !entry.get(settings.proxyArp)) {
    report.warning({ entry }, 'It does nothing. Give it "send-to" with a side, "nat" or "proxy-arp".');
  }
  if (entry.get(settings.proxyArp) && !entry.has(settings.target)) {
    const message = 'With no "target" it answers ARP for every address, so hosts will not reach their own neighbours.';
    report.warning({ entry, setting: settings.proxyArp }, message);
  }
}

function checkAgainstLinks(entry: Entry, links: Links, report: Report): void {
  const [side, router, from] = [linkOf(entry), entry.get(settings.gateway), entry.get(settings.from)];
  const place = { entry, setting: settings.gateway };
  if (side && router === 'dhcp') links.checkClient(place, side, report);
  if (side && typeof router === 'number') links.checkRouter(place, router, side, report, (it) => `send-to ${it}`);
  if (entry.get(settings.target).includes('dhcp')) links.checkClient({ entry, setting: settings.target }, side, report);
  if (entry.get(settings.source).includes('dhcp')) {
    const [only] = from.length === 1 ? from : [];
    links.checkClient({ entry, setting: settings.source }, typeof only === 'string' ? only : undefined, report);
  }
  if (entry.get(settings.nat) && links.subnetsOn(side).length === 0) {
    const message = `Its sessions cannot leave: NAT needs an address, and ${side ?? 'the appliance'} has no subnet.`;
    report.warning({ entry, setting: settings.nat }, message);
  }
}

function matchesAll(entry: Entry): boolean {
  return entry.has(settings.sendTo) && MATCH.every((setting) => !entry.has(setting));
}

function checkOrder(routes: readonly Entry[], links: Links, report: Report): void {
  for (const entry of routes.slice(0, routes.findIndex(isSubnetsRoute)).filter(matchesAll)) {
    const farSide = linkOf(entry) === 'wan' ? 'lan' : 'wan';
    if (links.subnetsOn(farSide).length === 0) continue;
    const advice = `Move it with "route ${entry.name} after subnets".`;
    report.warning({ entry }, `It also takes the sessions for the subnets on ${farSide}, as it comes first. ${advice}`);
  }
}

/** Only routes that match alike are added up, as only they are sure to compete. */
function checkWeights(routes: readonly Entry[], report: Report): void {
  const groups = new Map<string, { members: Entry[]; total: number }>();
  for (const entry of routes) {
    if (isSubnetsRoute(entry)) groups.clear();
    if (!entry.has(settings.sendTo) || (groups.size === 0 && !entry.has(settings.weight))) continue;
    const key = MATCH.map((setting) => setting.type.print(entry.get(setting))).join(' ');
    const { members, total: before } = groups.get(key) ?? { members: [], total: 0 };
    const total = before + entry.get(settings.weight);
    if (!entry.has(settings.weight)) {
      groups.delete(key);
      continue;
    }
    if (before <= 100 && total > 100) {
      const message = `With the routes before it that match alike, the weights come to ${total}%, so each is scaled down.`;
      report.warning({ entry, setting: settings.weight, mentions: [...members] }, message);
    }
    members.push(entry);
    groups.set(key, { members, total });
  }
}

export function checkRoutes(configuration: Configuration, links: Links, report: Report): void {
  const routes = configuration.all(route);
  for (const entry of routes.filter((one) => !isSubnetsRoute(one))) {
    checkAlone(entry, report);
    checkAgainstLinks(entry, links, report);
  }
  checkOrder(routes, links, report);
  checkWeights(routes, report);
}
