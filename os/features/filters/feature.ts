import type { Entry } from '../../config/entry.ts';
import type { FilterRule } from '../../engine/rules.ts';
import type { Feature } from '../feature.ts';
import { defaultFilter, filter } from './declarations.ts';
import { MatchCompiler } from './match-compiler.ts';

const { settings } = filter;

/** Each commit, its warnings and each change of a profile compile every filter, of which nearly all are as they were. */
const plainRules = new WeakMap<Entry, FilterRule>();

/** Whether it means the same in any configuration and state. `tunnel` stands for whichever tunnels there are. */
export function isPlainFilter(entry: Entry): boolean {
  return (
    entry.references.length === 0 && ![settings.from, settings.to].some((side) => entry.get(side).includes('tunnel'))
  );
}

export function compileFilter(entry: Entry, matches: MatchCompiler): FilterRule {
  const known = plainRules.get(entry);
  if (known) return known;
  const rule = ruleOf(entry, matches);
  if (isPlainFilter(entry)) plainRules.set(entry, rule);
  return rule;
}

function ruleOf(entry: Entry, matches: MatchCompiler): FilterRule {
  const [match, tos] = [matches.match(entry), entry.get(settings.tos)];
  return {
    name: entry.name,
    match: tos ? { ...match, tos } : match,
    action: entry.get(settings.action),
    notify: entry.has(settings.notify),
    initialTimeoutMs: entry.get(settings.initialTimeout),
    ongoingTimeoutMs: entry.get(settings.ongoingTimeout),
    synOnly: entry.get(settings.synOnly),
    bypass: entry.get(settings.bypass),
    endLog: entry.get(settings.endLog),
  };
}

export const filters: Feature = {
  name: 'filters',
  kinds: [filter, defaultFilter],
  leadingWords: { timeout: 'How long a session may be idle' },
  compile(rules, configuration, live) {
    const matches = new MatchCompiler(configuration, live);
    const inUse = configuration.all(filter).filter((entry) => !entry.get(settings.suspend) && live.inProfile(entry));
    const last = configuration.only(defaultFilter);
    return {
      ...rules,
      filters: inUse.map((entry) => compileFilter(entry, matches)),
      defaultFilter: { action: last.get(defaultFilter.settings.action), notify: last.has(settings.notify) },
    };
  },
};
