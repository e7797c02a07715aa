/** The lines of a draft that were rejected and have not been put right. A filter that lost one may allow too much. */
import { hasNames } from '../../os/config/declaration.ts';
import { changesSetting, type Edit, type Target } from '../../os/config/edit.ts';
import { joinWords } from '../../os/config/grammar.ts';
import { entryId } from '../../os/config/reference.ts';
import { isKind, isSetting, type Subject } from '../../os/config/statement.ts';
import { isName } from '../../os/config/values/text.ts';

const MOST_LISTED = 20;
const LONGEST_LISTED = 200;

/** What a line is about: a setting of an entry, an entry, any entry of a kind, or a verb. */
type Topic = string;

const entryTopic = ({ kind, name }: Target): Topic => entryId(kind.keyword, name);
const settingTopic = (target: Target, keyword: string): Topic => `${entryTopic(target)}\n${keyword}`;

export function topicOfEdit(edit: Edit): Topic {
  return changesSetting(edit) && edit.kind.form !== 'line'
    ? settingTopic(edit, edit.setting.keyword)
    : entryTopic(edit);
}

/** For a line that could not be read: typed in `entry`, and going on with `name`. */
export function topicOf(subject: Subject, entry: Target | undefined, name: string): Topic {
  if (isSetting(subject)) return entry ? settingTopic(entry, subject.keyword) : '';
  if (!isKind(subject)) return subject.keyword;
  if (!hasNames(subject)) return entryTopic({ kind: subject, name: '' });
  return isName(name) ? entryTopic({ kind: subject, name }) : subject.keyword;
}

interface Rejected {
  readonly text: string;
  /** The title of the entry that it was typed in. */
  readonly within: string;
}

export class RejectedLines {
  readonly #lines = new Set<Rejected>();
  readonly #byTopic = new Map<Topic, Rejected[]>();

  get count(): number {
    return this.#lines.size;
  }

  /** An accepted line about any of the topics puts it right. */
  add(text: string, entry: Target | undefined, topics: readonly Topic[]): void {
    const shown = text.length > LONGEST_LISTED ? `${text.slice(0, LONGEST_LISTED)}...` : text;
    const line = { text: shown, within: entry ? joinWords([entry.kind.keyword, entry.name]) : '' };
    this.#lines.add(line);
    // No setting has an empty keyword, so only deleting the entry settles that topic.
    for (const topic of entry ? [...topics, settingTopic(entry, '')] : topics) {
      if (!this.#byTopic.has(topic)) this.#byTopic.set(topic, []);
      this.#byTopic.get(topic)?.push(line);
    }
  }

  putRight(topic: Topic): void {
    for (const line of this.#byTopic.get(topic) ?? []) this.#lines.delete(line);
    this.#byTopic.delete(topic);
  }

  accept(edit: Edit): void {
    this.putRight(topicOfEdit(edit));
    if (changesSetting(edit)) return;
    this.putRight(edit.does === 'rename' ? 'rename' : edit.kind.keyword);
    if (edit.does === 'open') return;
    // What was lost from an entry goes with it, or follows it to its new name.
    for (const [topic, lines] of [...this.#byTopic]) {
      const [id, keyword] = topic.split('\n');
      if (id !== entryTopic(edit) || keyword === undefined) continue;
      if (edit.does === 'delete') this.putRight(topic);
      else {
        this.#byTopic.delete(topic);
        this.#byTopic.set(settingTopic({ kind: edit.kind, name: edit.to }, keyword), lines);
      }
    }
  }

  clear(): void {
    this.#lines.clear();
    this.#byTopic.clear();
  }

  list(): string[] {
    const listed = [...this.#lines]
      .slice(0, MOST_LISTED)
      .map(({ text, within }) => `  ${within && `${within}: `}${text}`);
    return this.count > MOST_LISTED ? [...listed, `  and ${this.count - MOST_LISTED} more`] : listed;
  }
}
