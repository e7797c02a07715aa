/** The form of an entry, or of a page of single lines: showing it, and saving it. */

import { randomUUID } from 'node:crypto';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { hasNames } from '../../../../os/config/declaration.ts';
import type { Change, ChangeFault, EntryData } from '../../../tree/desk/desk.ts';
import type { KindOutline, Outline } from '../../../tree/desk/outline.ts';
import { postedInputs } from '../asking.ts';
import { relatedCommands } from '../commands/catalogue.ts';
import {
  button,
  callout,
  folded,
  form,
  hidden,
  linkButton,
  type PageContext,
  postButton,
  shellLines,
} from '../components.ts';
import { wordBox } from '../controls/boxes.ts';
import { captioned, type Inputs, sentence } from '../controls/control.ts';
import { page } from '../layout.ts';
import { type Content, html } from '../markup.ts';
import { entryPath, newEntryPath } from '../paths.ts';
import { Shelf } from '../shelf.ts';
import { statusOf, submit } from '../submit.ts';
import { errorFor, faultSummary, fieldCards, overtakenNote } from './fields.ts';
import { listPath } from './list.ts';
import { BEFORE, placeAsked, placeField } from './placing.ts';
import { reportCards } from './reports.ts';
import { Sheet, type Subject, versionField } from './sheet.ts';
import { Summaries } from './summary.ts';

const NAME = '_name';
const MOST_LINES = 200;

/** Forms as they were filled in, while they are reviewed. */
const setAside = new Shelf<string>('forms');

function isRemovable(entry: EntryData): boolean {
  return entry.name !== undefined && entry.mayEdit && (entry.nature ?? 'removable') === 'removable';
}

export class Editor {
  readonly #c: PageContext;
  readonly #sheet: Sheet;
  /** The first subject, which is the only one unless they are single lines. */
  readonly #subject: Subject;
  /** The kind whose list leads here. */
  readonly #list?: KindOutline;
  readonly #outline: Outline;

  static async of(c: PageContext, subjects: readonly Subject[], outline: Outline): Promise<Editor> {
    return new Editor(c, await Sheet.of(c, subjects), outline);
  }

  private constructor(c: PageContext, sheet: Sheet, outline: Outline) {
    this.#c = c;
    this.#sheet = sheet;
    this.#subject = sheet.subjects[0];
    this.#outline = outline;
    const { kind } = this.#subject;
    this.#list = [kind, ...outline.kinds].find((other) => hasNames(other) && other.title === kind.title);
  }

  /** `?resume=` takes up what was typed before a review. `?copy=` and the settings' keys fill a new entry in. */
  async open(): Promise<Response> {
    const { browser, visit } = this.#c.var;
    const { kind, entry } = this.#subject;
    const { resume, copy, name, before, ...given } = this.#c.req.query();
    const typed = setAside.get(this.#c, resume);
    if (typed !== undefined) return this.#show(new URLSearchParams(typed));
    const original = copy && !entry ? await visit.desk.read({ kind: kind.keyword, name: copy }) : undefined;
    const inputs = this.#sheet.opening(entry ? {} : { ...original?.values, ...given });
    inputs.set(NAME, entry?.name ?? name ?? (original ? `${original.name}-copy` : ''));
    inputs.set(BEFORE, entry ? '' : (before ?? original?.next ?? ''));
    const uncopied = kind.settings.filter(
      ({ key, secret }) => original?.changed.includes(key) && (secret || original.withheld.includes(key)),
    );
    const settings = uncopied.map(({ label }) => browser.t(label)).join(', ');
    const note =
      settings &&
      callout('warn', browser.t('What is secret or hidden from you is not copied: {settings}.', { settings }));
    return this.#show(inputs, [], 200, note);
  }

  async save(): Promise<Response> {
    const c = this.#c;
    const { t } = c.var.browser;
    const inputs = await postedInputs(c);
    const { kind, entry } = this.#subject;
    const mistyped = this.#sheet.mistyped(inputs, t('The two passwords differ.'));
    if (mistyped.length > 0) return this.#show(inputs, mistyped, 422);
    // Single lines do not stand in each other's way, so the commit judges those.
    if (kind.form !== 'line' && this.#sheet.isStale(inputs)) return this.#show(inputs);
    const name = inputs.get(NAME)?.trim() ?? entry?.name;
    const review = inputs.has('_review') || (inputs.has('_save') && 'if-traffic-changes');
    const id = randomUUID();
    if (review) setAside.put(c, id, inputs.toString());
    return submit(c, {
      changes: await this.#changes(inputs, name),
      back: this.#list ? listPath(c, this.#list, await this.#positionAfter(inputs)) : c.req.path,
      done: name && t('{name} is saved.', { name }),
      review,
      again: `${c.req.path}?resume=${id}`,
      onFault: async (outcome) => this.#show(inputs, await this.#allFaults(inputs, outcome.faults), statusOf(outcome)),
    });
  }

  /** A new entry with a bad name is judged no further, so its fields are tried under another. */
  async #allFaults(inputs: Inputs, faults: readonly ChangeFault[]): Promise<readonly ChangeFault[]> {
    if (this.#subject.entry || !faults.some(({ setting }) => setting === 'name')) return faults;
    const further = await this.#c.var.visit.desk.preview({ changes: await this.#changes(inputs, randomUUID()) });
    return [...faults, ...further.faults.filter(({ setting }) => setting !== undefined)];
  }

  /** Where the entry will stand once it is saved, so that its list opens at that page. */
  async #positionAfter(inputs: Inputs): Promise<number> {
    const { desk } = this.#c.var.visit;
    const { keyword: kind, form } = this.#subject.kind;
    const { entry } = this.#subject;
    if (form !== 'ordered' || (entry && !inputs.get(BEFORE))) return entry?.position ?? 0;
    const next = await desk.read({ kind, name: inputs.get(BEFORE) ?? '' });
    const position = next?.position ?? (await desk.names({ kind, limit: 0 }))?.total ?? 0;
    return entry && entry.position < position ? position - 1 : position;
  }

  async #changes(inputs: Inputs, name = ''): Promise<Change[]> {
    const changes: Change[] = [];
    for (const { kind, entry } of this.#sheet.subjects) {
      const values = this.#sheet.touched(kind, inputs);
      const target = { kind: kind.keyword, name: entry ? entry.name : name };
      const place = await placeAsked(this.#c, kind, target.name ?? '', inputs);
      const ifVersion = entry ? (inputs.get(versionField(kind)) ?? undefined) : null;
      if (!entry || Object.keys({ ...values, ...place }).length > 0)
        changes.push({ does: 'set', ...target, values, ...place, ifVersion });
      if (entry?.name && entry.name !== name) changes.push({ does: 'rename', ...target, to: name, ifVersion });
    }
    return changes;
  }

  #nameField(inputs: Inputs, faults: readonly ChangeFault[]): Content {
    const { t } = this.#c.var.browser;
    const { kind, entry } = this.#subject;
    if (!hasNames(kind) || (entry && !isRemovable(entry))) return undefined;
    const help = entry ? t('Whatever refers to it follows a new name.') : t('Letters, digits and "-", with no spaces.');
    return captioned(wordBox(NAME, {}), inputs, {
      name: NAME,
      label: t('Name'),
      help,
      isRequired: true,
      error: errorFor(this.#c, faults, 'name'),
    });
  }

  #actions(): Content {
    const c = this.#c;
    const { t } = c.var.browser;
    const { entry } = this.#subject;
    if (!entry?.name || entry.nature === 'marker') return undefined;
    return [
      c.var.visit.standing.mayEditSomething &&
        linkButton(t('Copy'), newEntryPath(entry.kind, { copy: entry.name }), { icon: 'copy' }),
      isRemovable(entry) &&
        postButton(
          c,
          t('Delete'),
          `${entryPath(entry)}/delete`,
          { version: entry.version },
          { style: 'danger', icon: 'bin' },
        ),
    ];
  }

  /** A secret is not put on a screen unasked. */
  #lines(): string[] {
    return this.#sheet.subjects.flatMap(({ kind, entry }) =>
      (entry?.lines ?? []).slice(0, MOST_LINES).map((line) => {
        const secret = kind.settings.find(
          ({ secret, keyword }) => secret && line.trimStart().startsWith(`${keyword} `),
        );
        return secret ? ` ${secret.keyword} ...` : line;
      }),
    );
  }

  #staleNote(inputs: Inputs): Content {
    const overtaken = this.#sheet.catchUp(inputs);
    if (this.#subject.entry) return overtakenNote(this.#c, overtaken);
    return callout(
      'warn',
      this.#c.var.browser.t('Somebody else deleted or renamed this while you were editing. Saving makes it anew.'),
    );
  }

  async #show(
    inputs: Inputs,
    given: readonly ChangeFault[] = [],
    status: ContentfulStatusCode = 200,
    note?: Content,
  ): Promise<Response> {
    const [c, sheet, list] = [this.#c, this.#sheet, this.#list];
    const { t } = c.var.browser;
    const { kind, entry } = this.#subject;
    const isStale = sheet.isStale(inputs);
    const staleNote = isStale && this.#staleNote(inputs);
    const faults = isStale && status === 409 ? [] : given;
    const labels = new Map([
      ['name', t('Name')],
      ...sheet.rows.map(({ setting }) => [setting.key, t(setting.label)] as const),
    ]);
    const mayEdit = sheet.subjects.some((subject) => subject.entry?.mayEdit ?? c.var.visit.standing.mayEditSomething);
    const parent = list && { label: t(list.title), href: listPath(c, list, entry?.position) };
    const buttons = [
      button(t('Save'), { style: 'primary', icon: 'check' }, { name: '_save' }),
      button(t('Review first'), {}, { name: '_review' }),
      parent && linkButton(t('Cancel'), parent.href, { style: 'quiet' }),
    ];
    const lines = this.#lines();
    const fields = [
      hidden(sheet.memoryIn(inputs)),
      fieldCards(c, sheet, inputs, faults, this.#nameField(inputs, faults), await placeField(c, this.#subject, inputs)),
      lines.length > 0 && folded(t('As the shell shows it'), shellLines(lines)),
      mayEdit && html`<div class="actions form-end">${buttons}</div>`,
    ];
    const summaries = new Summaries(c, kind);
    return page(c, {
      title: entry
        ? (entry.name ?? (list ? t('Everything else') : t(kind.title)))
        : t('New {noun}', { noun: t(kind.noun) }),
      lead: entry?.name
        ? html`<span class="badges">${summaries.badges(entry)}</span>`
        : kind.form !== 'line' && sentence(t(kind.help)),
      parent,
      actions: this.#actions(),
      status: isStale ? 409 : status,
      body: [
        note,
        staleNote,
        faultSummary(c, labels, faults),
        !mayEdit &&
          callout(
            'info',
            entry?.nature === 'fixed'
              ? t('This is built in and cannot be changed. A copy of it can.')
              : t('You may view this, but not change it.'),
          ),
        await reportCards(c, this.#outline, sheet.subjects),
        form(c, entry ? c.req.path : newEntryPath(kind.keyword), fields, { class: 'stack sheet', autocomplete: 'off' }),
        !list && relatedCommands(c, this.#outline, kind.title),
      ],
    });
  }
}
