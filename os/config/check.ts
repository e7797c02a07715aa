/** Finds what is wrong with a configuration whose every line was well formed. */
import type { Configuration } from './configuration.ts';
import type { Place, Report } from './declaration.ts';
import { noSuchEntry } from './editor.ts';
import type { Entry } from './entry.ts';
import { type Reference, referencesIn } from './reference.ts';
import type { Schema } from './schema.ts';
import { closestWord, didYouMean } from './suggestion.ts';

export interface Problem extends Place {
  readonly severity: 'error' | 'warning';
  readonly message: string;
}

/** Each suggestion compares a name with every other, so only the first few missing names get one. */
const MOST_SUGGESTIONS = 5;

function reportInto(problems: Problem[]): Report {
  return {
    error: (place, message) => problems.push({ ...place, severity: 'error', message }),
    warning: (place, message) => problems.push({ ...place, severity: 'warning', message }),
  };
}

const NO_PROBLEMS: readonly Problem[] = [];
const ownProblems = new WeakMap<Entry, readonly Problem[]>();

function checkAlone(entry: Entry, schema: Schema): readonly Problem[] {
  const known = ownProblems.get(entry);
  if (known) return known;
  const problems: Problem[] = [];
  const report = reportInto(problems);
  const nature = schema.natureOf(entry.kind, entry.name);
  if (nature !== 'fixed' && nature !== 'marker') {
    for (const setting of schema.settingsOf(entry.kind)) {
      if (setting.required && !entry.has(setting)) {
        report.error({ entry }, `It needs the line "${setting.keyword} ${setting.type.syntax}".`);
      }
    }
    if (problems.length === 0) entry.kind.check?.(entry, report);
  }
  ownProblems.set(entry, problems.length > 0 ? problems : NO_PROBLEMS);
  return problems;
}

/** Whether `entry` may refer to `target`. If not, `target` is treated as missing. */
export type Acquaintance = (entry: Entry, target: Entry) => boolean;

function checkReferences(configuration: Configuration, report: Report, knows: Acquaintance): void {
  let suggestions = 0;
  const suggest = (entry: Entry, { kind, name }: Reference) => {
    const declared = configuration.schema.kind(kind);
    if (!declared || suggestions++ >= MOST_SUGGESTIONS) return '';
    const candidates = configuration.all(declared).filter((candidate) => knows(entry, candidate));
    return didYouMean(
      closestWord(
        name,
        candidates.map((candidate) => candidate.name),
      ),
    );
  };
  for (const entry of configuration.entries()) {
    if (entry.references.length === 0) continue;
    for (const [setting, value] of entry.values) {
      for (const reference of referencesIn(value)) {
        const target = configuration.resolve(reference);
        if (!target || !knows(entry, target)) {
          report.error({ entry, setting }, noSuchEntry(reference.kind, reference.name) + suggest(entry, reference));
        } else if (reference.needs && ![...target.values.keys()].some(({ keyword }) => keyword === reference.needs)) {
          const message = `${target.title} has no "${reference.needs}" line, which "${setting.keyword}" needs.`;
          report.error({ entry, setting, mentions: [target] }, message);
        }
      }
    }
  }
}

export function checkConfiguration(configuration: Configuration, knows: Acquaintance = () => true): Problem[] {
  const problems: Problem[] = [];
  const report = reportInto(problems);
  for (const entry of configuration.entries()) problems.push(...checkAlone(entry, configuration.schema));
  checkReferences(configuration, report, knows);
  if (problems.some(({ severity }) => severity === 'error')) return problems;
  for (const feature of configuration.schema.features) feature.check?.(configuration, report);
  return problems;
}

export function describeProblem({ entry, message }: Problem): string {
  return `${entry.title}: ${message}`;
}
