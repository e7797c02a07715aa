// Operating commands through their forms, as a browser without scripts uses them.

import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { commandPath } from '../../../shell/web/pages/paths.ts';
import { FACTORY } from '../../support/daemon.ts';
import { Form, landing, openForm, visit } from '../../support/forms.ts';
import { until } from '../../support/namespaces.ts';
import { withWeb } from '../../support/web.ts';

const withBox = (lines, use) => withWeb({ config: `${FACTORY}user nobody\n view 1-8\n edit 1-8\n${lines}` }, use);

test('every command is in the catalogue and has a form, and opening that changes nothing', () =>
  withBox('', async (web) => {
    const { commands } = await web.box.conversation.desk.outline();
    const [{ text: catalogue }, before] = [await web.get('/commands'), web.box.appliance.configuration()];
    assert.ok(commands.length > 50);
    await Promise.all(
      commands.map(async ({ words }) => {
        assert.match(catalogue, `href="${commandPath(words)}"`);
        assert.ok(await openForm(web.client({ from: '127.0.0.2' }), commandPath(words)));
      }),
    );
    assert.is(web.box.appliance.configuration(), before);
    assert.not.match((await visit(web, commandPath('factory-reset', 'plain'))).words, 'Result');
  }));

test("a command's parts make its line, and a fault keeps them", () =>
  withBox('', async (web) => {
    const parts = {
      from: 'wan',
      protocol: 'tcp',
      source: '198.51.100.7',
      target: '10.0.0.2',
      targetPort: 'smpt',
      'at.day': 'sat',
      'at.time': '22:30',
      stealth: true,
    };
    const form = await openForm(web, '/commands/trace');
    const refused = await form
      .set(Object.fromEntries(Object.entries(parts).map(([key, value]) => [`argument.${key}`, value])))
      .submit();
    assert.match(refused.words, /Target port "smpt" is not a port. Did you mean "smtp"\?/);
    const { words } = await new Form(web, refused.text, '/commands/trace')
      .set({ 'argument.targetPort': 'smtp' })
      .submit();
    assert.match(words, /trace from wan tcp 198.51.100.7 10.0.0.2 smtp at sat 22:30 stealth.*Result: drop/);
  }));

test('a link fills the form in, with nothing lost', () =>
  withBox('', async (web) => {
    for (const argument of [
      'from lan icmp 10.0.0.2 198.51.100.7',
      'from wan udp 198.51.100.7 10.0.0.2 53 stealth tos 4',
    ]) {
      const page = await visit(web, commandPath('trace', argument));
      assert.match(page.words, 'Result: ');
      assert.match((await new Form(web, page.text, '/commands/trace').submit()).words, `trace ${argument} Done`);
    }
  }));

test('output that goes on refreshes itself until it is stopped', () =>
  withBox('', async (web) => {
    const { path, text } = await (await openForm(web, '/commands/show_log_follow')).submit();
    assert.match(text, `<noscript><meta http-equiv="refresh" content="2;url=${path}">`);
    await web.box.configure('hostname office');
    await web.box.advance(1000);
    const later = await visit(web, path);
    assert.match(later.words, /Running.*[Cc]ommit/);
    const stopped = await new Form(web, later.text, `${path}/stop`).submit();
    assert.match(stopped.words, /Done.*[Cc]ommit/);
    assert.not.match(stopped.text, 'http-equiv');
  }));

test('questions are asked one by one, and a secret answer is masked', () =>
  withBox('', async (web) => {
    let page = await (await openForm(web, '/commands/setup')).submit();
    for (let asked = 0; page.words.includes('Waiting for your answer') && asked < 20; asked++) {
      const [, prompt] = /<label for="field-answer">(.*?)</.exec(page.text);
      const isSecret = /name="answer"[^>]*type="password"/.test(page.text);
      const answer = isSecret ? 'open sesame, please' : asked === 0 && /name/i.test(prompt) ? 'office' : '';
      page = await new Form(web, page.text, `${page.path}/answer`).set({ answer }).submit();
      // On a busy machine, hashing the password outlasts the page's wait.
      const { path } = page;
      page = await until('the next question', async () => {
        const latest = await visit(web, path);
        return !latest.words.includes('Running') && latest;
      });
      assert.not.match(page.text, 'sesame');
    }
    assert.match(await web.box.exec('show running-config'), /hostname office.*password-hash/s);
  }));

test('a command takes an uploaded file', () =>
  withBox('', async (web) => {
    const fields = new FormData();
    fields.set(
      'file',
      new Blob([(await web.box.exec('show running-config')).replace('hostname ashlar', 'hostname saved')]),
      'saved.cfg',
    );
    assert.match((await landing(web, await web.post('/commands/restore', fields))).words, 'Done');
    assert.match(await web.box.exec('show running-config'), 'hostname saved');
  }));

test('long output is cut on the page, and whole in the download', () => {
  const filters = Array.from({ length: 8000 }, (_, i) => `filter f${i}\n target-port ${i + 1}\n action drop\n`);
  return withBox(filters.join(''), async (web) => {
    const page = await visit(web, '/commands/show_running-config');
    assert.match(page.words, 'earlier lines are left out');
    assert.ok(page.text.length < 150_000);
    assert.is(
      (await web.get('/commands/show_running-config/download')).text,
      await web.box.exec('show running-config'),
    );
    assert.is((await web.get('/commands/reload/download')).status, 404);
  });
});

test.run();
