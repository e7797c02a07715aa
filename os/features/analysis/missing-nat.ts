/** Warns of private addresses that reach the internet as they are. */
import { HOSTS } from '../../analysis/arrivals.ts';
import * as b from '../../analysis/boxes.ts';
import type { Work } from '../../analysis/budget.ts';
import type { Path } from '../../analysis/paths.ts';
import { both, either, has, NO_VALUES, type Values, valuesIn, without } from '../../analysis/values.ts';
import type { Entry } from '../../config/entry.ts';
import { isTunnel, LAN, type Side, WAN } from '../../engine/rules.ts';
import { PRIVATE_NETWORKS } from '../../wire/address.ts';
import { isSubnetsRoute, route, subnet } from '../routing/declarations.ts';
import { tunnel } from '../tunnels/declarations.ts';
import { sideOfTunnel } from '../tunnels/sides.ts';
import type { Inquiry } from './inquiry.ts';
import { networkIn, networksOn } from './networks.ts';

const PRIVATE = valuesIn(PRIVATE_NETWORKS);

/** An entry that says where some addresses are. */
interface Home {
  readonly entry: Entry;
  readonly side: Side;
  readonly addresses: Values;
}

/** A router that has a private address itself may well translate, and know the way back. */
function isUntranslated({ exit, router, newSource, portmap }: Path): boolean {
  return exit === WAN && router !== undefined && !has(PRIVATE, router) && newSource === undefined && !portmap;
}

function homesIn({ configuration, model }: Inquiry): Home[] {
  const subnets = configuration.all(subnet).filter((entry) => entry.get(subnet.settings.side) === 'lan');
  const routed = new Map<Entry, Home>();
  const onLink = networksOn('lan', configuration);
  for (const { box, exit, route: name, portmap } of model.layout.paths) {
    const entry = name && !portmap && (exit === LAN || isTunnel(exit)) ? configuration.find(route, name) : undefined;
    if (!entry || isSubnetsRoute(entry) || !entry.has(route.settings.target)) continue;
    const addresses = either(routed.get(entry)?.addresses ?? NO_VALUES, without(box[b.TARGET] ?? NO_VALUES, onLink));
    routed.set(entry, { entry, side: exit, addresses });
  }
  return [
    ...subnets.map((entry) => ({ entry, side: LAN, addresses: networkIn(entry) })),
    ...configuration.all(tunnel).map((entry) => ({ entry, side: sideOfTunnel(entry), addresses: networkIn(entry) })),
    ...routed.values(),
  ];
}

function adviceFor({ kind }: Entry, path: Path): string {
  if (path.route) return `Give route ${path.route} "nat".`;
  return kind === subnet ? 'Give it "nat".' : 'Add a route "after subnets" with them as its "source", and "nat".';
}

export function* missingNat(inquiry: Inquiry): Work<void> {
  const { model, isPartial, warn } = inquiry;
  const paths = model.layout.paths.filter(isUntranslated);
  const toInternet = b.withField(b.EVERYTHING, b.TARGET, without(HOSTS, PRIVATE));
  for (const { entry, side, addresses } of isPartial || paths.length === 0 ? [] : homesIn(inquiry)) {
    const sources = both(addresses, PRIVATE);
    const ways = sources.length > 0 ? paths.filter(({ from }) => from === side) : [];
    const outcome = yield* model.findMatching(b.withField(toInternet, b.SOURCE, sources), true, ways);
    if (!outcome) continue;
    const advice = adviceFor(entry, outcome.path);
    warn(entry, `Its private addresses leave for the WAN untranslated, so no answer will come. ${advice}`);
  }
}
