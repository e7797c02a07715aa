/** What a change does to traffic, as a few lines. */
import * as b from '../../analysis/boxes.ts';
import { attempt, Budget, type Work } from '../../analysis/budget.ts';
import { Comparison, type Difference, sameExit, type Treatment } from '../../analysis/differences.ts';
import type { Model } from '../../analysis/model.ts';
import type { Path } from '../../analysis/paths.ts';
import { SUBNETS } from '../../analysis/routing.ts';
import { IPV4_ADDRESSES } from '../../analysis/space.ts';
import { ALL_VALUES, either, NO_VALUES, type Values, without } from '../../analysis/values.ts';
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { LAN, SELF, type Side, WAN } from '../../engine/rules.ts';
import { subnet } from '../routing/declarations.ts';
import { causeOf, listed } from './causes.ts';
import { Examples, exampleText, nameOfSide } from './examples.ts';
import type { Change, Impact } from './impact-lines.ts';
import { networkIn } from './networks.ts';
import { Study, type StudyOptions } from './study.ts';
import { type Reach, TrafficWords } from './traffic-words.ts';

const MOST_LINES = 20;
/** Some of these will share a line. */
const MOST_WORDED = 200;
const KINDS: readonly Change['kind'][] = ['allowed', 'refused', 'routed', 'translated'];
const REFUSALS = { allow: 'allowed', drop: 'dropped', reject: 'rejected', bounce: 'bounced' };

/** Differences that are told together. */
interface Group {
  readonly kind: Change['kind'];
  readonly verb: string;
  /** The path on which the traffic is, or was, of use. */
  readonly path: Path;
  readonly model: Model;
  readonly mapping: string;
  readonly reasons: string;
  readonly differences: Difference[];
}

function insideNetworks(configuration: Configuration): Values[] {
  const { side, stealth } = subnet.settings;
  const isInside = (entry: Entry) => entry.get(side) === 'lan' && !entry.get(stealth);
  return configuration.all(subnet).filter(isInside).map(networkIn);
}

class Teller {
  readonly #configurations: readonly Configuration[];
  readonly #models: readonly Model[];
  readonly #study: Study;
  /** Those that the appliance has before or after the change, in any state. */
  readonly #ownAddresses: Values;
  /** Those of the LAN's subnets, which a packet from the WAN has only if it is forged. */
  readonly #insideAddresses: Values;
  readonly #words: TrafficWords;
  readonly #examples: Examples;

  constructor(study: Study, configurations: readonly Configuration[], models: readonly Model[]) {
    this.#configurations = configurations;
    this.#models = models;
    this.#study = study;
    const forged = models.flatMap(({ layout }) => layout.paths.filter(({ fault }) => fault === 'impossible-source'));
    this.#ownAddresses = forged.map(({ box }) => box[b.SOURCE] as Values).reduce(either, NO_VALUES);
    this.#insideAddresses = configurations.flatMap(insideNetworks).reduce(either, NO_VALUES);
    this.#words = new TrafficWords(study);
    this.#examples = new Examples(study, configurations);
  }

  *tell(differences: readonly Difference[]): Work<Pick<Impact, 'changes' | 'more'>> {
    const groups = yield* this.#groups(differences);
    const lines = new Map<string, { group: Group; traffic: string; sides: Path[] }>();
    for (const group of groups.slice(0, MOST_WORDED)) {
      const boxes = group.differences.flatMap((one) => one.boxes);
      const isExact = group.differences.every((one) => one.isExact);
      for (const traffic of yield* this.#words.of(boxes, isExact, this.#reachOf(group))) {
        const key = [group.verb, traffic, group.mapping, group.reasons].join();
        if (lines.get(key)?.sides.push(group.path) === undefined)
          lines.set(key, { group, traffic, sides: [group.path] });
      }
      yield;
    }
    const changes = [...lines.values()].slice(0, MOST_LINES).map(({ group, traffic, sides }) => {
      const [{ example, after }] = group.differences;
      const text = `Now ${group.verb}: ${this.#sides(sides)}, ${traffic}${group.mapping} (${group.reasons})`;
      const fromOutside = sides.some(({ from }) => from !== LAN && from !== SELF);
      return { kind: group.kind, text, fromOutside, example: exampleText(this.#examples.of(example, after.path)) };
    });
    return { changes, more: lines.size - changes.length + Math.max(0, groups.length - MOST_WORDED) };
  }

  /** The likeliest to matter come first. */
  *#groups(differences: readonly Difference[]): Work<Group[]> {
    const groups = new Map<string, Group>();
    // A rule that takes over from many is told of once, though some of its paths may meet only a few.
    const sweeping = new Map<string, Group>();
    const ordered = [...differences.filter(({ varies }) => varies), ...differences.filter(({ varies }) => !varies)];
    for (const [i, difference] of ordered.entries()) {
      const group = this.#groupOf(difference);
      const { before, after, varies } = difference;
      const way = [group.verb, group.path.from, group.path.exit, group.mapping].join();
      const leads = { before: `${way} by ${causeOf(after.rule)}`, after: `${way} from ${causeOf(before.rule)}` };
      const isVerdict = before.rule.action !== after.rule.action;
      const sweep = isVerdict ? (sweeping.get(leads.before) ?? sweeping.get(leads.after)) : undefined;
      const known = sweep ?? groups.get(`${way} ${group.reasons}`);
      if (known) known.differences.push(difference);
      else groups.set(`${way} ${group.reasons}`, group);
      if (varies && isVerdict && !known) sweeping.set(leads[varies], group);
      if (i % 200 === 0) yield;
    }
    const { whenLeased } = this.#study.leases;
    const isForged = ({ path, differences }: Group) => {
      const sources = differences.flatMap(({ boxes }) => boxes.map((box) => box[b.SOURCE] ?? ALL_VALUES));
      return path.from === WAN && sources.every((some) => without(some, this.#insideAddresses).length === 0);
    };
    const isCuriosity = ({ path, differences: [{ before, after, example }] }: Group) =>
      path.from === path.exit ||
      path.from === SELF ||
      !b.holds(whenLeased, example) ||
      [before, after].some((one) => one.path.fault === 'impossible-source');
    const ranks = new Map(
      [...groups.values()].map((one) => [
        one,
        KINDS.indexOf(one.kind) + (isCuriosity(one) || isForged(one) ? KINDS.length : 0),
      ]),
    );
    return [...ranks].sort((x, y) => x[1] - y[1]).map(([group]) => group);
  }

  #reachOf({ path: { from, exit, portmap }, model }: Group): Reach {
    const { leases, search } = this.#study;
    let [sources, targets] = [NO_VALUES, portmap ? either(IPV4_ADDRESSES, search.space.ipv6Addresses) : NO_VALUES];
    const { whenLeased } = leases;
    for (const path of model.layout.paths) {
      const frame = path.box[b.FRAME]?.[0] ?? 0;
      if (path.from !== from || path.exit !== exit || path.fault || frame > b.MULTICAST) continue;
      if (frame < b.MULTICAST) sources = either(sources, path.box[b.SOURCE] ?? NO_VALUES);
      if (!path.portmap && b.overlap(path.box, whenLeased)) targets = either(targets, path.box[b.TARGET] ?? NO_VALUES);
    }
    return { from, sources: without(sources, this.#ownAddresses), targets };
  }

  #groupOf(difference: Difference): Group {
    const { before, after, varies } = difference;
    const [was, now] = [before.rule.action, after.rule.action];
    const isLost = after.path.fault !== undefined || (was === 'allow' && now !== 'allow');
    const [{ path }, model] = isLost ? [before, this.#models[0]] : [after, this.#models[1]];
    const common = { path, model, differences: [difference] };
    if (was === now) {
      const kind = sameExit(before.path, after.path) ? 'translated' : 'routed';
      const [old, way] = [this.#way(before.path, after.path), this.#way(after.path, before.path)];
      return { ...common, kind, verb: kind, mapping: '', reasons: `${way}; was ${old}` };
    }
    const cause = ({ rule }: Treatment, side: Difference['varies']) =>
      causeOf(rule) + (varies === side ? ' and others' : '');
    const elsewhere = (one: Path) => {
      if (one === path || one.fault) return '';
      return one.exit === path.exit && one.portmap === path.portmap
        ? ''
        : `, to ${this.#delivery(one) || this.#side(one.exit)}`;
    };
    const formerly = cause(before, 'before') === cause(after, 'after') ? was : cause(before, 'before');
    const reasons = `${cause(after, 'after')}${elsewhere(after.path)}; was ${formerly}${elsewhere(before.path)}`;
    const delivery = this.#delivery(path);
    const mapping = path.portmap ? `, by portmap ${path.portmap}${delivery && ` to ${delivery}`}` : '';
    const verb = was === 'allow' ? 'refused' : REFUSALS[now];
    return { ...common, kind: now === 'allow' ? 'allowed' : 'refused', verb, mapping, reasons };
  }

  #delivery({ newTarget, newPort }: Path): string {
    const words = [newTarget !== undefined && this.#address(newTarget), newPort !== undefined && `port ${newPort}`];
    return words.filter(Boolean).join(' ');
  }

  /** Only that in which it differs from the other. */
  #way(path: Path, other: Path): string {
    const { exit, isStealth, bond, router, route, portmap, newSource } = path;
    const routers = (bond ?? (router === undefined ? [] : [router])).map((address) => this.#address(address));
    const how = isStealth ? 'by stealth' : routers.length > 0 ? `through ${listed(routers)}` : 'directly';
    const delivery = this.#delivery(path);
    const words = [
      !sameExit(path, other) &&
        `to ${this.#side(exit)}${exit === SELF ? '' : ` ${how}`}${route && route !== SUBNETS ? ` by route ${route}` : ''}`,
      delivery !== this.#delivery(other) && (delivery ? `to ${delivery} by portmap ${portmap}` : 'to its own target'),
      newSource !== other.newSource &&
        (newSource === undefined ? 'from its own source' : `from ${this.#address(newSource)}`),
    ];
    return words.filter(Boolean).join(', ');
  }

  #address(address: number): string {
    return this.#words.addressText([address, address]);
  }

  #side(side: Side): string {
    return nameOfSide(side, this.#configurations);
  }

  /** "wan,lan to self and lan to wan". */
  #sides(paths: readonly Path[]): string {
    const exitsOf = (from: Side) => paths.filter((path) => path.from === from).map(({ exit }) => exit);
    const fromsByExits = new Map<string, string[]>();
    for (const from of new Set(paths.map((path) => path.from))) {
      const exits = [...new Set(exitsOf(from))]
        .sort((x, y) => x - y)
        .map((exit) => this.#side(exit))
        .join(',');
      fromsByExits.set(exits, [...(fromsByExits.get(exits) ?? []), this.#side(from)]);
    }
    return [...fromsByExits].map(([exits, froms]) => `${froms.join(',')} to ${exits}`).join(' and ');
  }
}

export function* impactOf(before: Configuration, after: Configuration, options?: StudyOptions): Work<Impact> {
  const study = yield* Study.of([before, after], options);
  const models: Model[] = [];
  let differences: readonly Difference[] = [];
  function* compare(): Work<true> {
    models.push(yield* study.modelOf(before), yield* study.modelOf(after));
    const comparison = new Comparison(models[0], models[1]);
    differences = comparison.differences;
    return yield* comparison.run();
  }
  const proved = (yield* attempt(compare())) ?? false;
  // The words are bounded by their number, and are wanted even for what a spent budget has left.
  study.search.budget = new Budget(Number.POSITIVE_INFINITY);
  const lines =
    differences.length > 0 ? yield* new Teller(study, [before, after], models).tell(differences) : undefined;
  return { changed: differences.length > 0, proved, changes: [], more: 0, ...lines };
}
