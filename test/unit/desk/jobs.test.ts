// Operating commands run through a desk.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { command } from '../../../os/features/command.ts';
import { Box } from '../../support/shell.ts';

let produced = 0;
const commands = [
  command({ words: 'show sum', help: '', run: () => ({ sum: 3 }), render: ({ sum }) => `Sum: ${sum}\x1b` }),
  command({ words: 'erase', help: '', area: 'backup', run: async ({ ask }) => ({ said: await ask('Sure? ') }) }),
  command({ words: 'linger', help: '', run: () => new Promise(() => {}) }),
  command({
    words: 'flood',
    help: '',
    async *run() {
      for (produced = 0; ; ) yield { n: produced++, filler: 'x'.repeat(1000) };
    },
  }),
  command({
    words: 'take',
    help: '',
    takesFile: 'Any file',
    async run({ file }) {
      let text = '';
      for await (const piece of file) {
        text += piece;
        if (text.length > 8) break;
      }
      return text;
    },
  }),
];

async function deskOf(user?) {
  return (await Box.with('user ann\n view 1', { commands })).login(user).conversation.desk;
}

test('a command gives its data, its text or both', async () => {
  const desk = await deskOf();
  const { state, data, lines } = await desk.run({ words: 'show sum', want: 'both' });
  assert.equal([state, data, lines.length], ['done', { sum: 3 }, 1]);
  assert.match(lines[0], /^Sum: 3[ -~]*$/);
  assert.equal((await desk.run({ words: 'show sum' })).lines, []);
  assert.is((await desk.run({ words: 'show sum', want: 'text' })).data, undefined);
});

test('a command that is unknown, forbidden, misused or only for a terminal does not run', async () => {
  const desk = await deskOf('ann');
  const calls = [{ words: 'configure' }, { words: 'erase' }, { words: 'show sum', argument: 'x' }, { words: 1 }];
  const states = await Promise.all(calls.map(async (call) => (await desk.run(call)).state));
  assert.equal(states, ['missing', 'forbidden', 'invalid', 'invalid']);
});

test('a question takes a given answer, or waits for one', async () => {
  const desk = await deskOf();
  assert.equal((await desk.run({ words: 'erase', answers: ['no'] })).data, { said: 'no' });
  const { job, state, question } = await desk.run({ words: 'erase' });
  assert.equal([state, question], ['asking', { prompt: 'Sure? ', secret: false }]);
  assert.equal((await desk.follow({ job, answer: 'yes' })).data, { said: 'yes' });
  assert.is((await desk.follow({ job })).state, 'missing');
});

test('a stream waits for its reader, loses nothing, and stops when told', async () => {
  const desk = await deskOf();
  const first = await desk.run({ words: 'flood' });
  const second = await desk.follow({ job: first.job });
  assert.is(second.items[0].n, first.items.length);
  assert.ok(produced < 1000, `${produced} items were made`);
  assert.is((await desk.stop({ job: first.job })).state, 'done');
});

test('a file arrives piece by piece, until its end or until no more is wanted', async () => {
  const desk = await deskOf();
  const send = async (...pieces) => {
    const { job } = await desk.run({ words: 'take', hasFile: true, waitMs: 0 });
    const taken = [];
    for (const piece of pieces) taken.push(await desk.feed({ job, piece: btoa(piece) }));
    return [(await desk.follow({ job })).data, taken];
  };
  assert.is((await send('ab', 'cd', ''))[0], 'abcd');
  const [text, taken] = await send('123456789', 'more');
  assert.equal([text, taken[1]], ['123456789', false]);
});

test('a command can look at a draft', async () => {
  const draft = [{ does: 'set', kind: 'hostname', values: { hostname: 'new' } }];
  const { lines } = await (await deskOf()).run({ words: 'show diff', want: 'text', draft });
  assert.equal(lines, ['-hostname ashlar', '+hostname new']);
});

test('a command that loses its place to newer ones has failed, and is not done', async () => {
  const desk = await deskOf();
  const oldest = desk.run({ words: 'linger' });
  for (let i = 0; i < 32; i++) await desk.run({ words: 'linger', waitMs: 0 });
  const { state, errors } = await oldest;
  assert.is(state, 'failed');
  assert.match(errors[0], 'cut off');
});

test.run();
