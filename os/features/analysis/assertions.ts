/** Proves each assertion for every packet and state, or finds a packet that breaks it. */
import * as b from '../../analysis/boxes.ts';
import { attempt, type Work } from '../../analysis/budget.ts';
import { type Model, matchedOn, type Outcome } from '../../analysis/model.ts';
import { span } from '../../analysis/values.ts';
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { firstOf } from '../../config/plain-text.ts';
import type { Rights } from '../../config/rights.ts';
import type { LiveState } from '../feature.ts';
import { causeOf } from './causes.ts';
import { assertion } from './declarations.ts';
import { Examples, exampleText } from './examples.ts';
import { visiblePart } from './scope.ts';
import { Study, type StudyOptions } from './study.ts';

export interface Breach {
  readonly entry: Entry;
  /** Otherwise it is only not proved. */
  readonly isBroken: boolean;
  readonly message: string;
}

const MOST_TOLD = 10;
const NOT_PROVED =
  'It is not proved: the rules are too tangled for the work that a proof may take. Narrow it, or simplify the rules.';

class Prover {
  readonly #study: Study;
  readonly #configuration: Configuration;
  readonly #model: Model;

  constructor(study: Study, configuration: Configuration, model: Model) {
    this.#study = study;
    this.#configuration = configuration;
    this.#model = model;
  }

  /** Why the assertion does not hold, if so. */
  *faultIn(entry: Entry): Work<string | undefined> {
    const matches = this.#study.boxesOf(entry, this.#configuration, (compiler) => [compiler.match(entry)]);
    if (entry.get(assertion.settings.expect) === 'deny') {
      const outcome = yield* this.#find(matches, true);
      return outcome && `It is broken, as ${causeOf(outcome.rule)} allows this packet: ${this.#example(outcome)}`;
    }
    // Nothing can be promised of a line that has no address, or of a packet that opens no connection.
    const openings = b.commonWithEach(b.withField(this.#study.leases.whenLeased, b.MIDSTREAM, span(0)), matches);
    const outcome = yield* this.#find(openings, false);
    if (outcome) return this.#refusal(outcome);
    return yield* this.#emptiness(openings);
  }

  *#find(matches: readonly b.Box[], isAllowed: boolean): Work<Outcome | undefined> {
    for (const match of matches) {
      // A packet with no route has no exit, and so is not one that the assertion is about.
      const paths = this.#model.layout.paths.filter(
        ({ fault }) => !fault || fault === 'tunnel-down' || fault === 'no-address',
      );
      const outcome = yield* this.#model.findMatching(match, isAllowed, paths);
      if (outcome) return outcome;
    }
    return undefined;
  }

  /** An `expect allow` is also broken by a state in which none of its packets comes as far as the filters. */
  *#emptiness(matches: readonly b.Box[]): Work<string | undefined> {
    const { search, profiles, leases } = this.#study;
    const { paths } = this.#model.layout;
    const stateOf = (box: b.Box) =>
      box.map((values, field) => (field < b.FIRST_EXTRA || search.space.isLot(field) ? undefined : values));
    const served: { box: b.Box }[] = [];
    for (const path of paths.filter(({ fault }) => !fault)) {
      for (const box of matches.map((match) => matchedOn(path, match))) if (box) served.push({ box: stateOf(box) });
      if (search.budget.spend(8 * matches.length)) yield;
    }
    const point = yield* search.escape(b.common(profiles.all, leases.whenLeased) as b.Box, served);
    if (!point) return undefined;
    const state = stateOf(point.map((value) => span(value)));
    const strays = b.commonWithEach(state, matches).map((match) => b.withField(match, b.TO, undefined));
    const lost = paths.filter(({ fault }) => fault && fault !== 'impossible-source');
    for (const stray of strays) {
      const outcome = yield* this.#model.findMatching(stray, false, lost);
      if (outcome) return this.#refusal(outcome);
    }
    const when = served.length > 0 ? ` in one state (${this.#examples().statesOf(point).join(' ')})` : '';
    return `It is broken, as no such packet comes to the filters${when}. They see its exit, and its target as delivered.`;
  }

  #refusal(outcome: Outcome): string {
    const cause = causeOf(outcome.rule);
    const deed = outcome.path.fault ? `this packet is dropped (${cause})` : `${cause} refuses this packet`;
    return `It is broken, as ${deed}: ${this.#example(outcome)}`;
  }

  #examples(): Examples {
    return new Examples(this.#study, [this.#configuration]);
  }

  #example({ point, path }: Outcome): string {
    return exampleText(this.#examples().of(point, path));
  }
}

/** The assertions that are not proved, in their order. */
export function* breachesIn(configuration: Configuration, options: StudyOptions = {}): Work<Breach[]> {
  const entries = configuration.all(assertion);
  if (entries.length === 0) return [];
  const study = yield* Study.of([configuration], { ...options, isForProof: true });
  const breaches: Breach[] = [];
  let done = 0;
  function* prove(): Work<void> {
    const prover = new Prover(study, configuration, yield* study.modelOf(configuration));
    for (const entry of entries) {
      const message = yield* prover.faultIn(entry);
      if (message) breaches.push({ entry, isBroken: true, message });
      done++;
    }
  }
  yield* attempt(prove());
  return [...breaches, ...entries.slice(done).map((entry) => ({ entry, isBroken: false, message: NOT_PROVED }))];
}

/** The whole configuration decides, but a packet that is shown is found among what the user may view. */
export function* breachesFor(rights: Rights, configuration: Configuration, live: LiveState): Work<string[]> {
  const breaches = yield* breachesIn(configuration, { live });
  const visible = breaches.length > 0 ? visiblePart(configuration, rights) : configuration;
  const shown = visible === configuration ? breaches : yield* breachesIn(visible, { live });
  const lines = breaches.map(({ entry, isBroken }) => {
    const fault = isBroken ? 'broken' : 'not proved';
    if (!rights.mayView(entry)) return `An assertion that you may not view is ${fault}.`;
    const told = shown.find((breach) => breach.entry === entry && breach.isBroken === isBroken);
    return `${entry.title}: ${told?.message ?? `It is ${fault}, together with something that you may not view.`}`;
  });
  return firstOf([...new Set(lines)], MOST_TOLD);
}
