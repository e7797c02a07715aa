/** Reads one `permit` or `deny`. */
import { quoted } from '../../config/plain-text.ts';
import { ACK, RST } from '../../wire/numbers.ts';
import { ALWAYS, allOf, type Condition, NEVER, unsure } from '../condition.ts';
import { onlyFragments, TCP_FLAGS, withFlags, withTos } from '../headers.ts';
import type { Notes, Rule } from '../ruleset.ts';
import type { Entry, List } from './file.ts';
import { dscpNamed, PRECEDENCES } from './names.ts';
import type { Operands } from './operands.ts';
import { readOr, Unreadable, Words } from './words.ts';

const LOG_SETTING =
  /^(?:\d+|interval|default|disable|emergencies|alerts|critical|errors|warnings|notifications|informational|debugging)$/;

class EntryReader {
  readonly conditions: Condition[] = [];
  logs = false;
  readonly #words: Words;
  readonly #line: number;
  readonly #notes: Notes;
  readonly permits: boolean;

  constructor({ words, line }: Entry, notes: Notes) {
    this.#words = new Words(words);
    this.#line = line;
    this.#notes = notes;
    const action = words[0] === 'dynamic' ? words.find((word) => /^(?:permit|deny)$/.test(word)) : words[0];
    this.permits = /^(?:permit|evaluate)$/i.test(action ?? '');
  }

  read(form: List['form'], operands: Operands): void {
    readOr(
      () => this.#readAll(form, operands),
      (doubt) => {
        // The word may be one more port, so those before it are no limit.
        if (this.#words.tookOneAfterList) this.conditions.pop();
        this.conditions.push(unsure(doubt));
      },
    );
  }

  #readAll(form: List['form'], operands: Operands): void {
    const [words, { conditions }] = [this.#words, this];
    if (!words.accept('permit', 'deny')) throw new Unreadable(`${quoted(words.take())} has no equivalent.`);
    if (form === 'standard') conditions.push(operands.addresses(words, 'source', true));
    else {
      const isIcmp = ['icmp', 'icmp6', '1', '58'].includes(words.next);
      conditions.push(operands.protocol(words));
      conditions.push(operands.addresses(words, 'source'));
      conditions.push(operands.ports(words, 'sourcePort'));
      conditions.push(operands.addresses(words, 'target'));
      conditions.push(isIcmp ? operands.icmpMessage(words) : operands.ports(words, 'targetPort'));
    }
    while (!words.atEnd) conditions.push(this.#option());
  }

  #option(): Condition {
    const [words, line, notes] = [this.#words, this.#line, this.#notes];
    if (words.accept('log', 'log-input')) {
      this.logs = words.next !== 'disable';
      while (LOG_SETTING.test(words.next)) words.take();
      return ALWAYS;
    }
    if (words.accept('inactive')) {
      notes.add(line, 'not needed', 'It is inactive.');
      return NEVER;
    }
    if (words.accept('established')) {
      if (this.permits)
        notes.add(line, 'narrower', 'Only replies of a session pass, and not every packet with ACK or RST.');
      return withFlags((flags) => (flags & (ACK | RST)) !== 0, line, notes);
    }
    if (words.accept('reflect')) {
      words.take();
      if (words.accept('timeout')) words.take();
      return ALWAYS;
    }
    if (words.accept('fragments')) return onlyFragments(line, !this.permits, notes);
    if (words.accept('time-range')) return unsure(`The time range ${quoted(words.take())} is not imported.`);
    if (words.accept('dscp')) return withTos(words.number(63, 'a DSCP', dscpNamed) << 2, 0xfc);
    if (words.accept('precedence')) {
      const named = (name: string): number | undefined =>
        PRECEDENCES.includes(name) ? PRECEDENCES.indexOf(name) : undefined;
      return withTos(words.number(7, 'a precedence', named) << 5, 0xe0);
    }
    if (['ttl', 'tos', 'option'].includes(words.next))
      return unsure(`${quoted(words.takeRest()[0])} has no equivalent.`);
    return this.#flags();
  }

  #flags(): Condition {
    const words = this.#words;
    const mode = words.accept('match-any', 'match-all');
    const tests: ((flags: number) => boolean)[] = [];
    for (;;) {
      const bit = TCP_FLAGS.get(words.next.replace(/^[+-]/, ''));
      if (bit === undefined) break;
      const wanted = words.take().startsWith('-') ? 0 : bit;
      tests.push((flags) => (flags & bit) === wanted);
    }
    if (tests.length === 0) words.finish();
    if (!mode && tests.length > 1) return unsure('Whether several TCP flags mean all or any is not certain.');
    const matches = (flags: number): boolean => tests[mode === 'match-any' ? 'some' : 'every']((test) => test(flags));
    return withFlags(matches, this.#line, this.#notes);
  }
}

export function readEntry(entry: Entry, list: List, operands: Operands, notes: Notes): Rule {
  const reader = new EntryReader(entry, notes);
  reader.read(list.form, operands);
  return {
    line: entry.line,
    name: `${operands.family === 6 ? 'v6-' : ''}${/^\d/.test(list.name) ? 'acl-' : ''}${list.name}-${entry.line}`,
    description: entry.remark,
    when: allOf(reader.conditions.filter((condition) => condition !== ALWAYS)),
    effect: { kind: reader.permits ? 'allow' : 'drop' },
    logs: reader.logs,
  };
}
