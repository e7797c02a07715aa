/**
 * The recovery menu: a program of its own, as readline-sync blocks the process and reads only its controlling
 * terminal. It changes nothing. Its argument is an `Offer`, and it writes the chosen `Remedy` to descriptor 3.
 */
import { writeSync } from 'node:fs';
import readline from 'readline-sync';
import type { Offer, Remedy } from '../../../os/runtime/boot/recovery.ts';

const ANSWER_DESCRIPTOR = 3;

interface Item<Value> {
  readonly text: string;
  readonly value: Value;
}

function say(text: string): void {
  writeSync(process.stdout.fd, `${text}\n`);
}

/** At most nine items. Nothing stands for 0. */
function choose<Value>(heading: string, items: readonly Item<Value>[], leaving = 'Go back'): Value | undefined {
  say(['', heading, ...items.map(({ text }, index) => `  ${index + 1}  ${text}`), `  0  ${leaving}`].join('\n'));
  return items[Number(readline.keyIn('Press a number: ', { limit: `$<0-${items.length}>` })) - 1]?.value;
}

function confirmed(consequence: string, remedy: Remedy): Remedy | undefined {
  const answer = readline.question(`${consequence} Go on? [yes/no]: `, { history: false });
  return /^y(es)?$/i.test(answer) ? remedy : undefined;
}

function askReset({ modes }: Offer): Remedy | undefined {
  const items = modes.map(({ mode, help }) => ({ text: `${mode.padEnd(12)} ${help}`, value: mode }));
  const mode = choose('Reset to which settings?', items);
  return mode && confirmed('This erases all settings, passwords, keys and the log.', { kind: 'reset', mode });
}

function askPasswords(): Remedy | undefined {
  return confirmed("This removes every user's password and SSH keys.", { kind: 'clear-passwords' });
}

function askRevision({ revisions }: Offer): Remedy | undefined {
  const items = revisions.map(({ number, time, cause }) => ({
    text: `Revision ${number}, ${time.replace('T', ' ').slice(0, 16)} UTC, ${cause}`,
    value: number,
  }));
  const revision = choose(items.length > 0 ? 'Go back to which? The newest is first.' : 'There is none.', items);
  return revision === undefined ? undefined : { kind: 'go-back', revision };
}

function askSlot({ otherSlot }: Offer): Remedy | undefined {
  if (otherSlot) return confirmed(`This restarts with ${otherSlot}.`, { kind: 'other-slot' });
  return void say('The other slot is empty until the first upgrade.');
}

const QUESTIONS: readonly Item<(offer: Offer) => Remedy | undefined>[] = [
  { text: "Reset to the factory's settings", value: askReset },
  { text: 'Clear all passwords', value: askPasswords },
  { text: 'Go back to a previous configuration', value: askRevision },
  { text: 'Boot the other slot', value: askSlot },
];

function converse(offer: Offer): Remedy | undefined {
  for (;;) {
    const ask = choose('Ashlar recovery menu', QUESTIONS, 'Leave, and change nothing');
    const remedy = ask?.(offer);
    if (remedy || !ask) return remedy;
  }
}

writeSync(ANSWER_DESCRIPTOR, JSON.stringify(converse(JSON.parse(process.argv[2])) ?? null));
