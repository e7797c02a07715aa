/**
 * The engine knows a filter only by its name, and a session outlives the filter that let it start. So filters that are
 * gone are remembered, to tell who may see what they left behind.
 */
import type { Configuration } from '../../config/configuration.ts';
import { Entry, level } from '../../config/entry.ts';
import { LEVELS, type Rights } from '../../config/rights.ts';
import { BUILT_IN_ALLOW, DEFAULT_FILTER } from '../../engine/rules.ts';
import { defaultFilter, filter } from '../filters/declarations.ts';
import type { Secrecy } from '../log/lines.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';

const MOST_REMEMBERED = 10_000;

class FilterNames implements Running {
  readonly #context: RunningContext;
  /** By name in lower case, the one that went longest ago first. */
  readonly #gone = new Map<string, Entry>();
  /** The last answer of `visibleTo`, which pages ask for again and again. */
  #known?: { readonly configuration: Configuration; readonly levels: string; readonly names: string[] };

  constructor(context: RunningContext) {
    this.#context = context;
  }

  configurationChanged(after: Configuration, before: Configuration): void {
    this.#known = undefined;
    if (after.table(filter) === before.table(filter)) return;
    for (const [key, entry] of before.table(filter)) {
      if (after.table(filter).has(key)) this.#gone.delete(key);
      else this.#gone.set(key, entry);
    }
    for (const key of [...this.#gone.keys()].slice(0, -MOST_REMEMBERED)) this.#gone.delete(key);
  }

  entryOf(name: string): Entry | undefined {
    const configuration = this.#context.configuration();
    if (name === DEFAULT_FILTER) return configuration.only(defaultFilter);
    return configuration.find(filter, name) ?? this.#gone.get(name.toLowerCase());
  }

  /** A forgotten filter may have had any level. */
  secrecyOf(name: string): Secrecy {
    if (name === BUILT_IN_ALLOW) return {};
    const entry = this.entryOf(name);
    return { about: entry ? [entry] : LEVELS.map((number) => new Entry(filter, name).with(level, number)) };
  }

  /** The names that these rights may know of. Nothing for rights that may know of all. */
  visibleTo(rights: Rights): string[] | undefined {
    if (rights.view.size === LEVELS.length) return undefined;
    const [configuration, levels] = [
      this.#context.configuration(),
      `${[...rights.view]} ${rights.mayViewArea(filter.area)}`,
    ];
    if (this.#known?.configuration === configuration && this.#known.levels === levels) return this.#known.names;
    const names = [...configuration.all(filter), ...this.#gone.values()].map(({ name }) => name);
    const mayKnow = (name: string) => (this.secrecyOf(name).about ?? []).every((entry) => rights.mayView(entry));
    this.#known = {
      configuration,
      levels,
      names: [...new Set([...names, DEFAULT_FILTER, BUILT_IN_ALLOW])].filter(mayKnow),
    };
    return this.#known.names;
  }
}

export const filterNames = runningPart((context) => new FilterNames(context));
