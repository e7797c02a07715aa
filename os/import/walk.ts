/**
 * Flattens a chain and those that it calls into one list, where the first match decides. An allow covers only the
 * packets that surely get there, and a refusal all that might. So doubt can only narrow what is allowed.
 */
import { both, difference, except, known, type Match, type Phase } from './condition.ts';
import { type Budget, checkFilterCount, DEEPEST_NESTING, ImportError } from './limits.ts';
import { type Box, covers, joined, type Region } from './region.ts';
import type { Action, Chain, Notes, Rule } from './ruleset.ts';

export interface Verdict {
  readonly box: Box;
  readonly action: Action;
  readonly rule: Rule;
  /** The rule that has its packets logged. */
  readonly loggedBy?: Rule;
}

const CONSEQUENCES = {
  allow: 'It allows only the packets that surely match, which may be none.',
  drop: 'Every packet that might match is refused.',
  reject: 'Every packet that might match is refused.',
  jump: "The chain's refusals apply to every packet that might match, and its allows only to those that surely do.",
  goto: 'A packet that might match meets the refusals of both ways, and the allows of neither.',
  return: 'A packet that might match still meets the refusals below it, but not the allows.',
};

const STEPS_A_RULE = 40;
/** A log rule is nearly always just before the verdict that it announces. */
const LOGS_REMEMBERED = 16;

export class Walk {
  readonly verdicts: Verdict[] = [];
  /** The rules that send some packet to another chain, or back. */
  readonly turns = new Set<Rule>();
  readonly #phase: Phase;
  readonly #budget: Budget;
  readonly #notes: Notes;
  #logs: { readonly rule: Rule; readonly boxes: Region }[] = [];

  constructor(chain: Chain, traffic: Region, phase: Phase, budget: Budget, notes: Notes) {
    this.#phase = phase;
    this.#budget = budget;
    this.#notes = notes;
    this.#follow(chain, known(traffic), 0);
  }

  #follow(chain: Chain, entering: Match, depth: number): void {
    const budget = this.#budget;
    let here = entering;
    // A run of returns is cut out at once: a list of thousands of networks would take quadratic time otherwise.
    let returned: Box[] = [];
    for (const rule of chain) {
      if (returned.length > 0 && rule.effect.kind !== 'return') {
        [here, returned] = [except(here, known(joined(returned)), budget), []];
      }
      if (here.possibly.length === 0) return;
      budget.spend(STEPS_A_RULE);
      const own = rule.when(this.#phase, budget);
      const match = { ...both(here, own, budget), doubts: [] };
      if (match.possibly.length === 0) continue;
      const { effect } = rule;
      if (effect.kind === 'log') {
        this.#logs = [...this.#logs.slice(1 - LOGS_REMEMBERED), { rule, boxes: match.possibly }];
        continue;
      }
      if (this.#differ(match.possibly, own.doubts.length > 0 ? own.surely : match.possibly)) {
        this.#notes.add(rule.line, 'narrower', `${[...new Set(own.doubts)].join(' ')} ${CONSEQUENCES[effect.kind]}`);
      }
      if ('chain' in effect) {
        if (depth === DEEPEST_NESTING) {
          throw new ImportError(`Chains call each other in a circle, or more than ${DEEPEST_NESTING} deep.`, rule.line);
        }
        this.turns.add(rule);
        this.#follow(effect.chain, match, depth + 1);
      } else if (effect.kind === 'return') this.turns.add(rule);
      else {
        this.#decide(rule, effect.kind, match, own);
        here = this.#undecided(here, own);
      }
      if (effect.kind === 'return' && own.doubts.length === 0) returned.push(...own.surely);
      else if (effect.kind === 'return' || effect.kind === 'goto') here = { ...except(here, own, budget), doubts: [] };
    }
  }

  #differ(larger: Region, smaller: Region): boolean {
    return larger !== smaller && difference(larger, smaller, this.#budget).length > 0;
  }

  #decide(rule: Rule, action: Action, match: Match, own: Match): void {
    if (own.doubts.length === 0 && this.#differ(match.possibly, match.surely)) {
      const reason = 'A jump or return before it has no exact equivalent.';
      this.#notes.add(rule.line, 'narrower', `${reason} ${CONSEQUENCES[action]}`);
    }
    for (const box of joined(action === 'allow' ? match.surely : match.possibly)) {
      const log = this.#logs.findLast(({ boxes }) => boxes.some((logged) => covers(logged, box)));
      this.verdicts.push({ box, action, rule, loggedBy: rule.logs ? rule : log?.rule });
    }
    checkFilterCount(this.verdicts.length);
  }

  /** Only whole boxes go. Cutting them would be exact too, but would split every later rule for nothing. */
  #undecided(here: Match, { surely }: Match): Match {
    const isOpen = (box: Box): boolean => !surely.some((decided) => covers(decided, box));
    const possibly = here.possibly.filter(isOpen);
    return here.surely === here.possibly ? known(possibly) : { ...here, possibly, surely: here.surely.filter(isOpen) };
  }
}
