/** The languages that the appliance has. Their texts are read when asked for, and not kept in the daemon. */

import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Configuration } from '../../config/configuration.ts';
import * as is from '../../config/store/shape.ts';
import type { StateFile } from '../../config/store/state-file.ts';
import { type Handler, textOf } from '../../services/link.ts';
import { CommandFailure } from '../command.ts';
import { display } from '../display/declarations.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { Turns } from '../turns.ts';
import { type Catalogue, ENGLISH, type Offer } from './catalogue.ts';
import type { LanguageFile } from './po-file.ts';

export const GERMAN = 'de';
const MOST_LANGUAGES = 8;

interface Installed extends Catalogue {
  readonly pluralForms: string;
  readonly stamp: string;
}

const INSTALLED = is.fields({
  ...{ tag: is.text, plurals: is.text, pluralForms: is.text, stamp: is.text },
  texts: is.someOf((texts, lost) => is.allOf(is.text)(texts, lost) && (texts as string[]).length > 1),
});

export const poFiles = () => import('./po-file.ts');

/** Its entries are also the list of all English texts. package.json's `imports` finds it from source and bundle alike. */
export async function shippedGerman(): Promise<LanguageFile> {
  const path = createRequire(import.meta.url).resolve(`#languages/${GERMAN}.po`);
  return (await poFiles()).readLanguageFile(readFileSync(path));
}

function chosenIn(configuration: Configuration): string {
  return configuration.only(display).get(display.settings.language);
}

class Shelf implements Running {
  readonly #context: RunningContext;
  readonly #file: StateFile<readonly Installed[]>;
  readonly #turns = new Turns();
  #stamps?: Offer['stamps'];

  constructor(context: RunningContext) {
    this.#context = context;
    this.#file = context.stateFile({ name: 'languages', version: 1, shape: is.someOf(INSTALLED) });
  }

  start(): void {
    for (const warning of this.warnings(this.#context.configuration())) this.#context.log.write('event', warning);
  }

  warnings(after: Configuration, before?: Configuration): string[] {
    const tag = chosenIn(after);
    if (tag === 'auto' || (before && tag === chosenIn(before)) || tag in this.offer().stamps) return [];
    return [
      `The language "${tag}" is not installed, so the pages are in English. "show languages" lists those that are.`,
    ];
  }

  installed(): readonly Installed[] {
    return this.#file.read() ?? [];
  }

  offer(): Offer {
    this.#stamps ??= Object.fromEntries([
      [ENGLISH, ''],
      [GERMAN, ''],
      ...this.installed().map(({ tag, stamp }) => [tag, stamp]),
    ]);
    return { chosen: chosenIn(this.#context.configuration()), stamps: this.#stamps ?? {} };
  }

  /** An installed German lies over the shipped one, so that it can correct a few texts. */
  async language(tag: string): Promise<(Catalogue & { readonly pluralForms: string }) | undefined> {
    const own = this.installed().find((each) => each.tag === tag);
    if (tag !== GERMAN) return own;
    const { catalogue, pluralForms } = await shippedGerman();
    return { ...catalogue, pluralForms, texts: [...catalogue.texts, ...(own?.texts ?? [])] };
  }

  install({ catalogue, pluralForms }: LanguageFile): Promise<void> {
    const stamp = createHash('sha256').update(JSON.stringify(catalogue)).digest('hex').slice(0, 16);
    return this.#change((all) => {
      const others = all.filter(({ tag }) => tag !== catalogue.tag);
      if (others.length < MOST_LANGUAGES) return [...others, { ...catalogue, pluralForms, stamp }];
      throw new CommandFailure(`At most ${MOST_LANGUAGES} languages can be installed. Remove one first.`);
    });
  }

  remove(tag: string): Promise<void> {
    return this.#change((all) => {
      if (all.some((each) => each.tag === tag)) return all.filter((each) => each.tag !== tag);
      throw new CommandFailure(`No language file was installed for "${tag}".`);
    });
  }

  #change(edit: (all: readonly Installed[]) => readonly Installed[]): Promise<void> {
    return this.#turns.take(async () => {
      const isStored = await this.#file.write(edit(this.installed()));
      this.#stamps = undefined;
      if (!isStored) throw new CommandFailure('The languages could not be stored. The log says why.');
    });
  }
}

export const shelf = runningPart((context) => new Shelf(context));

/** For the web pages, which need their language before anybody has logged in. */
export function languageHandlers(current: () => Shelf): Record<string, Handler> {
  return {
    'languages.offer': () => current().offer(),
    'languages.read': (tag) => current().language(textOf(tag)),
  };
}
