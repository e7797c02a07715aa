/** Reads one rule: its options become a condition, and its target an effect. */
import { quoted } from '../../config/plain-text.ts';
import { ALWAYS, allOf, type Condition, exactly, not, unsure } from '../condition.ts';
import { onlyFragments } from '../headers.ts';
import { ImportError } from '../limits.ts';
import { addressIn } from '../networks.ts';
import { region } from '../region.ts';
import type { Chain, Effect, Rule } from '../ruleset.ts';
import type { SavedRule } from './file.ts';
import { MATCHERS, namesInterface, type Place, protocolNumber, type Setting } from './matches.ts';
import { LOGGING_TARGETS, OPTION_ALIASES, PASSING_TARGETS, PLAIN_MODULES } from './names.ts';

export interface Option {
  readonly name: string;
  isNegated: boolean;
  readonly values: string[];
  /** The last `-m` before it, or nothing after `-j`. */
  readonly module?: string;
}

export interface SplitRule {
  readonly line: number;
  readonly options: readonly Option[];
  readonly target?: string;
}

const TRANSLATES_SOURCE = ['SNAT', 'MASQUERADE'];
const TRANSLATES_TARGET = ['DNAT', 'REDIRECT', 'NETMAP'];

export function splitRule({ line, words }: SavedRule): SplitRule {
  const options: Option[] = [];
  let [isNegated, module]: [boolean, string?] = [false];
  for (const { text, isQuoted } of words) {
    const last = options.at(-1);
    const isBare = !isQuoted && !(last?.name === '--comment' && last.values.length === 0);
    if (isBare && text === '!') isNegated = true;
    else if (isBare && /^--?[a-z]/i.test(text)) {
      if (last?.name === '-m' || last?.name === '-j') module = last.name === '-m' ? last.values[0] : undefined;
      options.push({ name: OPTION_ALIASES.get(text) ?? text, isNegated, values: [], module });
      isNegated = false;
    } else if (last) {
      // Before version 1.4.3, the "!" came after the option.
      last.isNegated ||= isNegated;
      last.values.push(text);
      isNegated = false;
    } else throw new ImportError(`${quoted(text)} is not an option.`, line);
  }
  for (const { name, values } of options) {
    const count = MATCHERS.get(name)?.[0] ?? (['-m', '-j', '-g', '--comment'].includes(name) ? 1 : values.length);
    if (values.length === count) continue;
    throw new ImportError(
      `${name} takes ${['no value', 'one value', 'two values'][count]}, not ${values.length}.`,
      line,
    );
  }
  return { line, options, target: options.find(({ name }) => name === '-j' || name === '-g')?.values[0] };
}

function optionOf({ options }: SplitRule, option: string): string | undefined {
  return options.find(({ name, isNegated }) => name === option && !isNegated)?.values[0];
}

export function interfacesOf({ options }: SplitRule): string[] {
  return options.flatMap(({ name, values }) => (name === '-i' || name === '-o' ? values : []));
}

function placeOf(rule: SplitRule, setting: Setting): Place {
  return { ...setting, line: rule.line, protocol: protocolNumber(optionOf(rule, '-p') ?? '') };
}

function conditionOf(option: Option, rule: SplitRule, place: Place): Condition {
  const { name, values, module, isNegated } = option;
  const matcher = MATCHERS.get(name)?.[1];
  const signed = (condition: Condition): Condition => (isNegated ? not(condition) : condition);
  if (matcher) return signed(matcher(values, place));
  if (name === '-f') return signed(onlyFragments(rule.line, !isNegated && rule.target !== 'ACCEPT', place.notes));
  if (name === '-m') {
    const onlyRecords = values[0] === 'recent' && rule.options.some((each) => each.name === '--set' && !each.isNegated);
    const isAlone = rule.options.filter((each) => each.name === '-m' && each.values[0] === 'recent').length === 1;
    if (PLAIN_MODULES.has(values[0]) || (onlyRecords && isAlone)) return ALWAYS;
    return unsure(`The match ${quoted(values[0])} has no equivalent.`);
  }
  if (['-j', '-g', '-c', '--comment'].includes(name)) return ALWAYS;
  const isTargets =
    module === undefined && rule.options.slice(0, rule.options.indexOf(option)).some((each) => each.name === '-j');
  const isModules = module !== undefined && !PLAIN_MODULES.has(module);
  const takesOptions = /^(?!ACCEPT$|RETURN$)[A-Z]+$/.test(rule.target ?? '');
  return isModules || (isTargets && takesOptions) ? ALWAYS : unsure(`The option ${quoted(name)} has no equivalent.`);
}

export function whenOf(rule: SplitRule, setting: Setting): Condition {
  const place = placeOf(rule, setting);
  return allOf(rule.options.map((option) => conditionOf(option, rule, place)).filter((each) => each !== ALWAYS));
}

/** Packets that already go where a DNAT would send them. It changes nothing for those, and a port map can make more. */
function alreadyThere(rule: SplitRule, place: Place): Condition {
  const [, v6, v4, port] = /^(?:\[(.*)\]|([\d.]+))(?::(\d+))?$/.exec(optionOf(rule, '--to-destination') ?? '') ?? [];
  const address = addressIn(place.family, v6 ?? v4);
  if (address === undefined || (port && place.protocol === undefined)) return exactly([]);
  const ports = port ? { protocol: [place.protocol as number], targetPort: [Number(port)] } : {};
  return exactly(region({ target: [address], ...ports }));
}

function noteForeignInterface(rule: SplitRule, { options: { wan = [], lan = [] }, notes }: Setting): void {
  for (const pattern of [optionOf(rule, '-i'), optionOf(rule, '-o')]) {
    if (pattern === undefined || [...wan, ...lan].some((name) => namesInterface(pattern, name))) continue;
    if (pattern === 'lo') notes.add(rule.line, 'not needed', 'Loopback traffic is not filtered.');
    else if (wan.length > 0 && lan.length > 0) {
      notes.add(rule.line, 'left out', `The interface ${quoted(pattern)} is on neither side.`);
    }
  }
}

/** One rule, or none if it decides nothing. */
export function readRule(rule: SplitRule, name: string, setting: Setting, chains: ReadonlyMap<string, Chain>): Rule[] {
  const { line, target } = rule;
  const { notes } = setting;
  const when = whenOf(rule, setting);
  const having = (effect: Effect, condition = when): Rule[] => [
    { line, name: `${name}-${line}`, description: optionOf(rule, '--comment'), when: condition, effect },
  ];
  if (target === undefined || PASSING_TARGETS.has(target)) {
    if (target === undefined) notes.add(line, 'not needed', 'It has no target, and only counts or records packets.');
    else notes.add(line, 'left out', `The target ${target} decides no verdict, and has no equivalent.`);
    return [];
  }
  noteForeignInterface(rule, setting);
  const chain = chains.get(target);
  if (chain) return having({ kind: optionOf(rule, '-g') ? 'goto' : 'jump', chain });
  if (target === 'ACCEPT') return having({ kind: 'allow' });
  if (target === 'DROP') return having({ kind: 'drop' });
  if (target === 'RETURN') return having({ kind: 'return' });
  if (target === 'REJECT') return having({ kind: 'reject' });
  if (LOGGING_TARGETS.has(target)) return having({ kind: 'log' });
  if (TRANSLATES_SOURCE.includes(target)) {
    notes.add(line, 'left out', 'Translation is not imported. Give the inside subnet "nat".');
    return [];
  }
  if (TRANSLATES_TARGET.includes(target)) {
    notes.add(
      line,
      'narrower',
      'Translation is not imported: add a "portmap". What it would send elsewhere is dropped.',
    );
    const there = alreadyThere(rule, placeOf(rule, setting));
    return [...having({ kind: 'drop' }, allOf([when, not(there)])).map((each) => ({ ...each, isImplied: true }))];
  }
  notes.add(
    line,
    'narrower',
    `The target ${quoted(target)} has no equivalent. Every packet that might match is dropped.`,
  );
  return having({ kind: 'drop' });
}
