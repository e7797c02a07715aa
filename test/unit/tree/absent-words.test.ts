import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { describeFileProblem, readConfiguration } from '../../../os/config/reader.ts';
import { COMMANDS, SCHEMA } from '../../../os/features/features.ts';
import { Box } from '../../support/shell.ts';

const problemsOf = async (text) => (await readConfiguration(SCHEMA, text)).problems.map(describeFileProblem);
const login = async () => (await Box.with('filter a\n action drop', { commands: COMMANDS })).login();
const refusalOf = (words) => `This version of Ashlar does not have "${words}".`;

const ENTRIES = ['assert shut\n from wan\n expect deny'];

for (const text of ENTRIES) {
  const [word] = text.split(/\s/);

  test(`a file with "${word}" has one error, which says that this version lacks it`, async () => {
    for (const written of [text, text.replace(/\n (profile|lane).*/g, '').replace(/^ /gm, '')]) {
      const problems = await problemsOf(`filter a\naction drop\n${written}\n!\nbogus`);
      assert.is(problems.length, 2, problems.join('\n'));
      assert.is(problems[0], `line 3: ${refusalOf(word)}`);
    }
  });

  test(`"${word}" at the shell holds back the commit, and its settings land nowhere`, async () => {
    const typist = await login();
    const output = await typist.type('configure', 'filter a', text, 'end');
    assert.match(output, refusalOf(word));
    assert.not.match(output, /Did you mean|hunter2/);
    assert.equal(typist.failures, [...text.split('\n'), 'end']);
    assert.is(await typist.type('show diff'), '');
  });
}

test('a command that this version lacks is named as such, and is never offered', async () => {
  const typist = await login();
  for (const words of ['show impact']) {
    assert.match(await typist.type(`${words} more`), refusalOf(words));
  }
  assert.not.match(await typist.conversation.help('show '), 'impact');
  assert.not.match(await typist.type('show impcat'), 'impact');
});

test('an abbreviation means the word that exists', async () => {
  const typist = await login();
  assert.is(await typist.type('te len 0', 'configure', 'timez UTC', 'filter a', 'tim initial 5s', 'end'), '');
});

test.run();
