// Reads and fills in the pages' forms as a browser would, without one.
//
//   const form = await openForm(web, '/config/filter/smtp-in');
//   const { text } = await form.set({ targetPort: '587', from: ['wan', 'lan'], suspend: false }).submit();
import { settingControl } from '../../shell/web/pages/controls/by-setting.ts';
import { belongsTo } from '../../shell/web/pages/controls/control.ts';
import { english } from '../../shell/web/words/translate.ts';

const ENTITIES = { amp: '&', lt: '<', gt: '>', quot: '"', '#39': "'" };
const CONTROL = /<(input|select|textarea)([^>]*)>(?:(?<=<(?:select|textarea)[^>]*>)(.*?)<\/\1>)?/gs;

const decoded = (text) => text.replace(/&(amp|lt|gt|quot|#39);/g, (_, name) => ENTITIES[name]);

function attributesOf(tag) {
  return Object.fromEntries(
    [...tag.matchAll(/([\w-]+)(?:="([^"]*)")?/g)].map(([, name, value = '']) => [name, decoded(value)]),
  );
}

/** What a person reads in the page's main part, on one line. */
export function wording(markup) {
  const [main] = /<main.*<\/main>/s.exec(markup) ?? [markup];
  const text = main.replace(/<\/?(b|a|span|strong|code)\b[^>]*>/g, '').replace(/<[^>]*>/g, ' ');
  return decoded(text).replace(/\s+/g, ' ');
}

/** What the form that posts to `action` would send. */
export function fieldsIn(markup, action) {
  const form = markup
    .split('<form ')
    .find((piece) => attributesOf(piece.slice(0, piece.indexOf('>'))).action === action);
  if (!form) throw new Error(`no form posts to ${action} in: ${wording(markup)}`);
  const fields = new URLSearchParams();
  for (const [, tag, start, inside] of form.split('</form>')[0].matchAll(CONTROL)) {
    const { name, type, value, checked } = attributesOf(start);
    if (tag === 'textarea') fields.append(name, decoded(inside).replace(/^\n/, '').replaceAll('\n', '\r\n'));
    else if (tag === 'select') {
      const options = [...inside.matchAll(/<option([^>]*)>/g)].map(([, own]) => attributesOf(own));
      fields.append(name, (options.find((option) => 'selected' in option) ?? options[0]).value);
    } else if (type !== 'checkbox' && type !== 'radio') fields.append(name, value ?? '');
    else if (checked !== undefined) fields.append(name, value ?? 'on');
  }
  return fields;
}

/** Follows redirections. The answer gains `path` and `words`. */
export async function landing(client, answer, path = undefined) {
  const { location } = answer.headers;
  if (location) return landing(client, await client.get(location), location);
  return { ...answer, path, words: wording(answer.text) };
}

export async function visit(client, path) {
  return landing(client, await client.get(path), path);
}

/** A setting's control by itself, with names typed and not picked. Both send the same fields. */
function controlOf(setting) {
  return settingControl(setting, { t: english, protocolInput: 'basic', localTime: 0, namesOf: () => [] }, false);
}

export class Form {
  readonly fields: URLSearchParams;
  readonly #client;
  readonly #action;

  constructor(client, markup, action) {
    this.fields = fieldsIn(markup, action);
    this.#client = client;
    this.#action = action;
  }

  /** `true` ticks a box, `false` clears it, and an array ticks those with these values. */
  set(edits) {
    for (const [name, given] of Object.entries(edits)) {
      this.fields.delete(name);
      for (const value of given === false ? [] : [given].flat())
        this.fields.append(name, value === true ? 'on' : value);
    }
    return this;
  }

  /** Fills in all the fields of a setting of the outline. */
  enter(setting, datum) {
    for (const name of new Set(this.fields.keys())) if (belongsTo(setting.key, name)) this.fields.delete(name);
    if (setting.secret)
      return this.set({ [setting.key]: datum, ...(setting.writeOnly && { [`${setting.key}._again`]: datum }) });
    controlOf(setting).write(datum, this.fields);
    return this;
  }

  shown(setting) {
    return controlOf(setting).read(this.fields);
  }

  /** `button` is the name of one that is not the first. */
  post(button = undefined) {
    return this.#client.post(this.#action, [...this.fields, ...(button ? [[button, '']] : [])]);
  }

  async submit(button = undefined) {
    return landing(this.#client, await this.post(button), this.#action);
  }
}

export async function openForm(client, path, action = path.split('?')[0]) {
  return new Form(client, (await client.get(path)).text, action);
}
