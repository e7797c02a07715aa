/** What every control of a form has in common. */

import type { ListQuery } from '../../../tree/desk/desk.ts';
import type { NamesOutline, TypeOutline } from '../../../tree/desk/type-outline.ts';
import type { Translate } from '../../visit.ts';
import { notes, type PageContext } from '../components.ts';
import { attributes, type Content, html, type Markup } from '../markup.ts';

/** A form's fields as the browser sends them. Forms are drawn from these, so faulty input is shown as it was typed. */
export type Inputs = URLSearchParams;

/** Its fields are called by its name, or begin with that and a dot. */
export interface Control<Value = string> {
  /** Sets the fields that the browser would send for this value. */
  write(value: Value, inputs: Inputs): void;
  read(inputs: Inputs): Value;
  /** `ties` are the attributes that join a lone field to its label and notes. */
  draw(inputs: Inputs, ties?: Markup): Content;
  /** It has several fields, or may have. */
  readonly isGroup?: boolean;
  /** It needs the form's whole width. */
  readonly isWide?: boolean;
  /** How to write a value, where that is not plain. */
  readonly hint?: string;
}

export interface Surroundings {
  readonly t: Translate;
  /** `display protocol-input`. */
  readonly protocolInput: unknown;
  /** The time of day in the appliance's zone, as if that were UTC. */
  readonly localTime: number;
  /** The tags of those that are installed, if the form asks for one. */
  readonly languages?: readonly string[];
  /** With their prefix. Nothing when there are too many for a menu. */
  namesOf(names: NamesOutline): readonly string[] | undefined;
}

const LONGEST_MENU = 200;

/** No names when there are too many for a menu. */
export async function menuOfEntries(
  c: PageContext,
  query: ListQuery,
): Promise<{ total: number; names?: readonly string[] }> {
  const found = (await c.var.visit.desk.names({ ...query, limit: LONGEST_MENU })) ?? { total: 0, names: [] };
  return found.total > LONGEST_MENU ? { total: found.total } : found;
}

function namesIn(type: TypeOutline): readonly NamesOutline[] {
  if (type.kind === 'list') return namesIn(type.item);
  return type.kind === 'text' && type.parts ? type.parts.flatMap((part) => namesIn(part.type)) : type.names;
}

/** Whether it picks among the installed languages, as against naming any. */
export function isLanguageChoice({ open, options }: TypeOutline): boolean {
  return open?.placeholder === 'LANGUAGE' && options.length > 0;
}

async function languagesOf(c: PageContext): Promise<string[] | undefined> {
  const { data } = await c.var.visit.desk.run({ words: 'show languages' });
  return (data as { language: string }[] | undefined)?.map(({ language }) => language);
}

/** Fetches the names that values of these types can hold. */
export async function surroundingsFor(c: PageContext, types: readonly TypeOutline[]): Promise<Surroundings> {
  const { standing } = c.var.visit;
  const keyOf = ({ of, having }: NamesOutline) => `${of}/${having}`;
  const wanted = new Map(types.flatMap(namesIn).map((names) => [keyOf(names), names]));
  const found = new Map<string, readonly string[] | undefined>();
  await Promise.all(
    [...wanted].map(async ([key, { of, having }]) => {
      found.set(key, (await menuOfEntries(c, { kind: of, having })).names);
    }),
  );
  return {
    t: c.var.browser.t,
    protocolInput: standing.display.protocolInput,
    localTime: standing.now + standing.zoneOffsetMs,
    languages: types.some(isLanguageChoice) ? await languagesOf(c) : undefined,
    namesOf: (names) => found.get(keyOf(names))?.map((name) => names.prefix + name),
  };
}

export async function postedInputs(c: PageContext): Promise<Inputs> {
  return c.var.upload?.fields ?? new URLSearchParams(await c.req.text());
}

export function belongsTo(name: string, field: string): boolean {
  return field === name || field.startsWith(`${name}.`);
}

/** The items of a list that was typed with commas or on several lines. */
export function itemsOf(text: string, separator = /[,\r\n]/): string[] {
  return text
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean);
}

export function sentence(text: string): string {
  return /[.?!]$/.test(text) ? text : `${text}.`;
}

const LONGEST_SHORT_HINT = 45;

export interface Caption {
  readonly name: string;
  readonly label: string;
  readonly help?: string;
  /** It follows the control's hint. */
  readonly remark?: string;
  readonly error?: string;
  readonly isRequired?: boolean;
  /** The long hints that the form has given so far. Each is given once, and again beside an error. */
  readonly given?: Set<string>;
}

/** A control with its label, help and error. */
export function captioned(control: Omit<Control, 'read' | 'write'>, inputs: Inputs, caption: Caption): Markup {
  const { name, label, error, isRequired } = caption;
  const id = `field-${name}`;
  const described = { 'aria-describedby': `${id}-notes` };
  const { hint: own = '' } = control;
  const isLong = own.length > LONGEST_SHORT_HINT;
  const isRepeated = isLong && !error && caption.given?.has(own);
  caption.given?.add(own);
  const hint = [!isRepeated && own, caption.remark].filter(Boolean).join(' ');
  const told = notes(
    id,
    (caption.help || hint) && html`${caption.help} ${isLong && hint ? html`<span class="hint">${hint}</span>` : hint}`,
    error,
  );
  const classes = ['field', control.isWide && 'wide', isRequired && 'required', error && 'faulty'].filter(Boolean);
  if (control.isGroup) {
    const group = attributes({ id, class: classes.join(' '), 'aria-labelledby': `${id}-label`, ...described });
    return html`<div role="group"${group}><span id="${id}-label">${label}</span><div class="control">${control.draw(inputs)}${told}</div></div>`;
  }
  const ties = attributes({
    id,
    ...described,
    'aria-invalid': !!error && 'true',
    'aria-required': isRequired && 'true',
  });
  return html`<div class="${classes.join(' ')}"><label for="${id}">${label}</label><div class="control">${control.draw(inputs, ties)}${told}</div></div>`;
}
