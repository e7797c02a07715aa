/** An entry in a line or two, as its list shows it. */

import type { Datum, EntryData } from '../../../tree/desk/desk.ts';
import type { KindOutline, SettingOutline, TypeOutline } from '../../../tree/desk/outline.ts';
import type { Translate } from '../../visit.ts';
import { formats } from '../asking.ts';
import { badge, type PageContext, type Tone } from '../components.ts';
import { rangeOf } from '../controls/boxes.ts';
import { conditionLabel, isCondition, optionLabel } from '../controls/by-type.ts';
import { type Content, html, type Markup } from '../markup.ts';

const MOST_ITEMS = 6;
const LONGEST_TEXT = 120;
const ACTION_TONES: Readonly<Record<string, Tone>> = { allow: 'good', drop: 'bad', reject: 'bad', bounce: 'warn' };

/** The keys of the settings that make the sentence, in a kind that has `from` and `target`. */
const MATCH = ['protocol', 'icmpType', 'targetPort', 'from', 'source', 'sourcePort', 'to', 'target'];
/** These have places of their own. */
const SET_APART = ['description', 'action', 'suspend', 'profile'];

export function shortened(text: string): string {
  return text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT).replace(/[\ud800-\udbff]$/, '')}…` : text;
}

/** Puts markup in the place of each `{name}`. */
function filled(template: string, values: Readonly<Record<string, Content>>): Markup {
  return html`${template.split(/\{(\w+)\}/).map((piece, i) => (i % 2 === 0 ? piece : Object.hasOwn(values, piece) && values[piece]))}`;
}

export class Summaries {
  readonly #t: Translate;
  readonly #addresses: (text: string) => string;
  readonly #kind: KindOutline;
  readonly #settings: ReadonlyMap<string, SettingOutline>;

  constructor(c: PageContext, kind: KindOutline) {
    this.#t = c.var.browser.t;
    this.#addresses = formats(c).addresses;
    this.#kind = kind;
    this.#settings = new Map(kind.settings.map((setting) => [setting.key, setting]));
  }

  /** A value in words. */
  spell({ type, repeatable, secret }: SettingOutline, datum: Datum | undefined): string {
    const t = this.#t;
    if (secret) return '••••';
    if (datum === undefined) return t('(hidden)');
    if (datum === null) return t('Not set');
    if (typeof datum === 'boolean' || datum === '') return datum === false ? t('Off') : t('On');
    if (typeof datum !== 'object') return this.#word(type, String(datum));
    if (datum.length === 0) return type.kind === 'list' && type.empty === 'any' ? t('Any') : t('None');
    const items = datum.slice(0, MOST_ITEMS).map((item) => this.#word(type.kind === 'list' ? type.item : type, item));
    const list = items.join(repeatable ? '; ' : ', ');
    return datum.length > MOST_ITEMS
      ? t('{list} and {number} more', { list, number: datum.length - MOST_ITEMS })
      : list;
  }

  /** What it does to traffic, and when. */
  badges(entry: EntryData): Content {
    const t = this.#t;
    const [action, profile] = ['action', 'profile'].map((key) => this.#settings.has(key) && this.#told(entry, key));
    const state = entry.inProfile
      ? t('{when}: in use now', { when: String(profile) })
      : t('{when}: not in use now', { when: String(profile) });
    return [
      action && entry.values.action !== null && badge(action, ACTION_TONES[String(entry.values.action)] ?? 'info'),
      entry.values.suspend === true && badge(t('Suspended')),
      entry.inProfile !== undefined && badge(state, entry.inProfile ? 'info' : 'warn'),
      this.#kind.settings
        .filter(({ key }) => this.#isFlag(entry, key) && key !== 'suspend')
        .map(({ label }) => badge(t(label))),
      entry.nature !== undefined && badge(t('Built in')),
    ];
  }

  /** Which traffic it is about, and then whatever else is not at its default. */
  body(entry: EntryData): Content {
    const t = this.#t;
    if (entry.nature === 'marker')
      return html`<p class="muted">${t('It holds a place in the order, and can only be moved.')}</p>`;
    const isMatch = this.#settings.has('from') && this.#settings.has('target');
    const isApart = (key: string) =>
      (SET_APART.includes(key) && !entry.withheld.includes(key)) || (isMatch && MATCH.includes(key));
    const facts = this.#kind.settings.filter(
      ({ key }) => entry.changed.includes(key) && !isApart(key) && !this.#isFlag(entry, key),
    );
    const { description } = entry.values;
    return [
      isMatch && html`<p>${this.#sentence(entry)}</p>`,
      facts.length > 0 && html`<p class="traits">${facts.map((setting) => this.#fact(entry, setting))}</p>`,
      typeof description === 'string' && html`<p class="muted note">${shortened(description)}</p>`,
    ];
  }

  #isFlag({ values, changed }: EntryData, key: string): boolean {
    return values[key] === true && changed.includes(key);
  }

  #word(type: TypeOutline, text: string): string {
    if (isCondition(type)) return conditionLabel(text, this.#t);
    if (type.open?.isFreeText) return shortened(text);
    const option = type.options.find(({ word }) => word === text);
    if (option) return option.word === 'self' ? this.#t('this appliance') : optionLabel(option, this.#t);
    const service = type.open?.placeholder === 'PORT' && type.options.find(({ help }) => help === `Port ${text}`);
    if (service) return `${text} (${service.word})`;
    const range = type.open?.placeholder === 'ADDRESS/BITS' && rangeOf(text);
    return this.#addresses(
      range ? this.#t('{address}, covering {first} to {last}', { address: text, ...range }) : shortened(text),
    );
  }

  #told(entry: EntryData, key: string): string | undefined {
    const setting = this.#settings.get(key);
    return setting && this.spell(setting, entry.values[key]);
  }

  #fact(entry: EntryData, setting: SettingOutline): Markup {
    const { label } = this.#kind.settings.find(({ keptAs }) => keptAs === setting.key) ?? setting;
    return html`<span>${this.#t(label)}: <b>${this.spell(setting, entry.values[setting.key])}</b></span> `;
  }

  #sentence(entry: EntryData): Markup {
    const t = this.#t;
    const [protocol, icmpType, targetPort, from, source, sourcePort, to, target] = MATCH.map(
      (key) => entry.changed.includes(key) && html`<b>${this.#told(entry, key)}</b>`,
    );
    const withPort = (what: Content, port: Content) => (port ? filled(t('{what} port {port}'), { what, port }) : what);
    const end = (side: Content, address: Content) =>
      side && address ? filled(t('{address} on {side}'), { side, address }) : side || address || t('anywhere');
    const traffic = withPort(
      protocol || (targetPort ? t('TCP or UDP') : icmpType ? 'ICMP' : t('All traffic')),
      targetPort,
    );
    return filled(t('{traffic} from {source} to {target}'), {
      traffic: icmpType ? [traffic, ' ', icmpType] : traffic,
      source: withPort(end(from, source), sourcePort),
      target: end(to, target),
    });
  }
}
