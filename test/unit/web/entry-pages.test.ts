// Lists and forms, as a browser without scripts uses them.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FACTORY } from '../../support/daemon.ts';
import { Form, openForm, visit } from '../../support/forms.ts';
import { withWeb } from '../../support/web.ts';

const ALL_RIGHTS = 'user nobody\n view 1-8\n edit 1-8\n';
const SMTP = '/config/filter/smtp-in';

const withBox = (lines, use) => withWeb({ config: `${FACTORY}${lines}` }, use);
const linesOf = async ({ box }, title) =>
  (await box.exec(`show running-config | section ^${title}$`))
    .trim()
    .split(/\n ?/)
    .slice(1)
    .filter((line) => line !== '!');
const namesIn = ({ text }) => [...text.matchAll(/<li class="entry[^>]* data-name="(.*?)"/g)].map(([, name]) => name);
const errorBeside = ({ text }, key) => new RegExp(`id="field-${key}-notes"><p class="error">(.*?)<`).exec(text)?.[1];
const apply = (web, review) => new Form(web, review.text, review.path).submit();

test('a list reads as sentences, with profile states and the range of each subnet', () =>
  withBox(
    `filter games\n from lan\n source 10.0.0.9\n target-port 3074\n action reject\n profile not office-hours
subnet home\n side lan\n address 10.0.0.1/22\n profile office-hours\n`,
    async (web) => {
      const { words } = await visit(web, '/config/filter');
      assert.match(words, 'TCP port 25 (smtp) from WAN to LAN');
      assert.match(
        words,
        /games RejectOutside office-hours: not in use now TCP or UDP port 3074 from 10.0.0.9 on LAN to anywhere/,
      );
      assert.match(words, /Everything else Drop/);
      assert.match(
        (await visit(web, '/config/subnet')).words,
        /office-hours: in use now.*covering 10.0.0.0 to 10.0.3.255/,
      );
      assert.match((await visit(web, '/config/profile')).words, /never Not active now.*office-hours Active now/);
    },
  ));

test('a new entry is saved in its place, and the page shows the lines that it equals', () =>
  withBox('', async (web) => {
    const form = await openForm(web, '/config/filter/add?targetPort=imaps&before=outgoing');
    const list = await form
      .set({ _name: 'mail', from: ['wan'], protocol: ['tcp'], 'protocol.other': 'gre', action: 'allow' })
      .submit();
    assert.equal(await linesOf(web, 'filter mail'), [
      'from wan',
      'protocol tcp,gre',
      'target-port 993',
      'action allow',
    ]);
    assert.equal(namesIn(list).slice(2, 4), ['mail', 'outgoing']);
    assert.match(list.words, 'filter mail before outgoing from wan protocol tcp,gre target-port 993 action allow');
  }));

test('every fault stands beside its field, even a folded one, and the input is kept', () =>
  withBox('', async (web) => {
    const typed = { _name: 'two words', targetPort: 'smpt', timeoutInitial: '5', description: 'Kept "as" <typed>' };
    const page = await (await openForm(web, '/config/filter/add')).set(typed).submit();
    assert.is(page.status, 422);
    assert.match(errorBeside(page, '_name'), 'no spaces');
    assert.match(errorBeside(page, 'targetPort'), 'Did you mean &quot;smtp&quot;');
    assert.match(errorBeside(page, 'timeoutInitial'), 'needs a unit');
    assert.match(errorBeside(page, 'action'), 'required');
    assert.match(page.text, '<details class="card more" open>');
    const again = new Form(web, page.text, '/config/filter/add');
    for (const [name, value] of Object.entries(typed)) assert.is(again.fields.get(name), value);
    const taken = await again.set({ _name: 'outgoing', targetPort: '', timeoutInitial: '', action: 'drop' }).submit();
    assert.match(errorBeside(taken, '_name'), 'already');
    assert.equal(await linesOf(web, 'filter outgoing'), ['from lan', 'to wan', 'action allow', 'quick']);
  }));

test('an entry is renamed with its references, copied, and deleted after a review', () =>
  withBox('group games\n port 3074\nfilter play\n target-port @games\n action drop\n', async (web) => {
    await (await openForm(web, '/config/group/games')).set({ _name: 'consoles', port: '3074, 3075' }).submit();
    await (await openForm(web, '/config/filter/add?copy=play')).submit();
    assert.equal(await linesOf(web, 'group consoles'), ['port 3074,3075']);
    assert.equal(await linesOf(web, 'filter play-copy'), ['target-port @consoles', 'action drop']);
    const remove = async (path) => (await openForm(web, path, `${path}/delete`)).submit();
    assert.match((await remove('/config/group/consoles')).words, /filter play/);
    assert.equal(await linesOf(web, 'group consoles'), ['port 3074,3075']);
    const review = await remove('/config/filter/play');
    assert.match(review.words, /Delete play\?.*no filter play/);
    assert.is((await linesOf(web, 'filter play')).length, 2);
    assert.not(namesIn(await apply(web, review)).includes('play'));
    assert.is((await web.post(review.path)).status, 404);
  }));

test('a review changes nothing, and leads back to the form as it was filled in', () =>
  withBox('', async (web) => {
    const before = await linesOf(web, 'filter smtp-in');
    const review = await (await openForm(web, SMTP)).set({ protocol: ['icmp'], suspend: false }).submit('_review');
    assert.match(review.words, /It never matches.*Protocol TCP ICMP Suspended On Off.*no suspend.*- protocol tcp/);
    assert.equal(await linesOf(web, 'filter smtp-in'), before);
    const form = await openForm(web, /href="([^"]*resume[^"]*)"/.exec(review.text)[1]);
    assert.equal(form.fields.getAll('protocol'), ['icmp']);
    await apply(web, await form.set({ protocol: ['tcp'] }).submit('_review'));
    assert.equal(await linesOf(web, 'filter smtp-in'), before.slice(0, -1));
  }));

test('Save stops at a review only for a change that alters traffic', () =>
  withBox('', async (web) => {
    const save = async (values) => (await openForm(web, SMTP)).set(values).submit('_save');
    assert.match((await save({ description: 'Post' })).words, 'smtp-in is saved.');
    assert.match((await save({ targetPort: 'smpt' })).words, 'Did you mean "smtp"?');
    const review = await save({ suspend: false });
    assert.match(review.words, /Nothing has changed yet.*Now allowed/);
    assert.ok((await linesOf(web, 'filter smtp-in')).join().includes('suspend'));
    await apply(web, review);
    assert.not((await linesOf(web, 'filter smtp-in')).join().includes('suspend'));
  }));

test('a Save works out its impact once, and again when the review is reloaded or overtaken', () =>
  withBox('', async (web) => {
    const { dataplane } = web.box.appliance;
    const refusedBy = dataplane.refusedBy.bind(dataplane);
    let studies = 0;
    dataplane.refusedBy = (...args) => {
      studies++;
      return refusedBy(...args);
    };
    const form = (await openForm(web, SMTP)).set({ suspend: false });
    const review = await form.submit('_save');
    assert.equal([studies, review.words.includes('Now allowed')], [1, true]);
    await visit(web, review.path);
    assert.is(studies, 2);
    const { location } = (await form.post('_save')).headers;
    await web.box.configure('filter everything before smtp-in', 'action allow');
    assert.match((await visit(web, location)).words, 'No change in what is allowed');
  }));

test('a review tells what becomes of traffic, and of a broken assertion', () =>
  withBox('assert no-mail\n from wan\n to lan\n target-port 25\n expect deny\n', async (web) => {
    const review = await (await openForm(web, SMTP)).set({ suspend: false }).submit('_review');
    assert.match(review.words, /Now allowed wan to lan, tcp, any to any port 25.*would be refused.*no-mail/);
    const form = await apply(web, review);
    assert.match(form.words, 'assert no-mail: It is broken');
    assert.not(new Form(web, form.text, SMTP).fields.has('suspend'));
    assert.ok((await linesOf(web, 'filter smtp-in')).includes('suspend'));
  }));

test('the installed languages are a menu', () =>
  withBox('', async (web) => {
    assert.match((await web.get('/config/display')).text, /<select name="language".*value="de">Deutsch</);
  }));

test('whoever saves second is shown what the other did, and loses nothing', () =>
  withBox('', async (web) => {
    const form = (await openForm(web, SMTP)).set({ targetPort: '587', description: 'Mine' });
    await web.box.configure('filter smtp-in', 'target-port 465', 'source 198.51.100.7');
    const page = await form.submit();
    assert.is(page.status, 409);
    assert.match(
      page.words,
      /Source address 198.51.100.7 Their value stays Target port 465 \S+ Your value replaces theirs/,
    );
    assert.ok((await linesOf(web, 'filter smtp-in')).includes('target-port 465'));
    await new Form(web, page.text, SMTP).submit();
    assert.match(
      (await linesOf(web, 'filter smtp-in')).join(),
      /description Mine.*source 198.51.100.7,target-port 587/,
    );
  }));

test('so is whoever applies a review late, or saves what has been deleted', () =>
  withBox('', async (web) => {
    const review = await (await openForm(web, SMTP)).set({ targetPort: '587' }).submit('_review');
    await web.box.configure('filter smtp-in', 'notify log');
    const page = await apply(web, review);
    assert.match(page.words, 'Notify Log Their value stays');
    await web.box.configure('no filter smtp-in');
    const gone = await new Form(web, page.text, SMTP).submit();
    assert.match(gone.words, 'deleted or renamed');
    await new Form(web, gone.text, '/config/filter/add').submit();
    assert.match((await linesOf(web, 'filter smtp-in')).join(), /from wan.*target-port 587,action allow,notify log/);
  }));

test('single lines that share a page conflict only one by one', () =>
  withBox('', async (web) => {
    const [first, second] = [await openForm(web, '/config/hostname'), await openForm(web, '/config/hostname')];
    await web.box.configure('domain example.com');
    assert.is((await first.set({ hostname: 'office' }).submit()).status, 200);
    assert.is((await second.set({ domain: 'example.org' }).submit()).status, 409);
    assert.match(await web.box.exec('show running-config'), /hostname office\ndomain example.com/);
  }));

test('secrets and hidden names never show, and outlast a save', () =>
  withBox(
    `access backup level 8\ngroup boardroom\n level 8\n address 10.8.0.0/24\nprofile covert\n level 8
filter guarded\n source 10.0.0.1,@boardroom\n action drop\n profile covert\nemail\n smtp-user ann\n smtp-password hunter2\n`,
    async (web) => {
      const paths = ['filter', 'filter/guarded', 'filter/add?copy=guarded', 'filter?search=boardr', 'group', 'email'];
      for (const path of paths) assert.not.match((await web.get(`/config/${path}`)).text, /boardroom|covert|hunter2/);
      assert.match((await visit(web, '/config/filter/add?copy=guarded')).words, 'not copied: Source address, When');
      assert.is((await web.get('/config/group/boardroom')).status, 404);
      await (await openForm(web, '/config/filter/guarded')).set({ action: 'reject' }).submit();
      await (await openForm(web, '/config/email')).set({ smtpUser: 'bob' }).submit();
      assert.equal(await linesOf(web, 'filter guarded'), [
        'source 10.0.0.1,@boardroom',
        'action reject',
        'profile covert',
      ]);
      assert.equal(await linesOf(web, 'email'), ['smtp-user bob', 'smtp-password hunter2']);
      await (await openForm(web, '/config/filter/guarded'))
        .set({ source: '10.0.0.2', 'profile._remove': true })
        .submit();
      await (await openForm(web, '/config/email')).set({ 'smtpPassword._remove': true }).submit();
      assert.equal(await linesOf(web, 'filter guarded'), ['source 10.0.0.2', 'action reject']);
      assert.equal(await linesOf(web, 'email'), ['smtp-user bob']);
    },
  ));

test('a password is typed twice, and is not shown even to those who may see its hash', () =>
  withBox(ALL_RIGHTS, async (web) => {
    const path = '/config/user/admin';
    const mistyped = await (await openForm(web, path))
      .set({ password: 'open sesame', 'password._again': 'open sesam' })
      .submit();
    assert.match(errorBeside(mistyped, 'password'), 'differ');
    await new Form(web, mistyped.text, path).set({ 'password._again': 'open sesame' }).submit();
    assert.is((await web.post('/login', { user: 'admin', password: 'open sesame' })).status, 303);
    for (const page of [path, '/config/user']) assert.not.match((await web.get(page)).text, 'scrypt');
    await (await openForm(web, path)).set({ 'password._remove': true }).submit();
    assert.not.match(await web.box.exec('show running-config'), 'password-hash');
  }));

test('the menu and the forms follow the rights', () =>
  withBox('access routes level 2\nuser nobody\n view 1\n edit none\n', async (web) => {
    const [list, entry] = [await visit(web, '/config/filter'), await visit(web, SMTP)];
    assert.not.match(list.text, /\/config\/(subnet|portmap)|New filter|\/adjust/);
    assert.match(entry.words, 'You may view this, but not change it.');
    assert.not.match(entry.words, /Save|Delete/);
    assert.is((await web.get('/config/subnet')).status, 404);
    assert.is((await new Form(web, entry.text, SMTP).set({ targetPort: '26' }).submit()).status, 403);
  }));

test('a change that cuts the browser off is on trial until it is kept, undone or left', () =>
  withBox('', async (web) => {
    const isCutOff = async () => (await linesOf(web, 'filter manage-from-lan')).includes('action drop');
    const cutOff = async () => {
      const page = await (await openForm(web, '/config/filter/manage-from-lan')).set({ action: 'drop' }).submit();
      assert.match(page.words, /undone in: 1:30.*Can you still reach/);
      assert.ok(await isCutOff());
      return page;
    };
    await cutOff();
    assert.match((await web.get('//elsewhere.example/')).text, 'data-back="/"');
    await web.box.advance(91_000);
    assert.not(await isCutOff());
    assert.match((await new Form(web, (await cutOff()).text, '/trial/undo').submit()).words, 'is undone.');
    assert.not(await isCutOff());
    assert.is((await new Form(web, (await cutOff()).text, '/trial/keep').submit()).path, '/config/filter');
    await web.box.advance(91_000);
    assert.ok(await isCutOff());
  }));

test('a long list is paged and searched, and an entry moves across pages', () => {
  const filters = Array.from({ length: 250 }, (_, i) => `filter f${i}\n target 10.0.${i}.1\n action drop\n`);
  return withBox(filters.join(''), async (web) => {
    const second = await visit(web, '/config/filter?offset=50');
    assert.equal([namesIn(second).length, namesIn(second)[0]], [50, 'f43']);
    assert.match(second.words, '51 to 100 of 257');
    assert.equal(namesIn(await visit(web, '/config/filter?search=10.0.77.1')), ['f77']);
    assert.is((await visit(web, '/config/filter?offset=9000')).path, '/config/filter?offset=250');
    const moved = await new Form(web, second.text, '/config/filter/f43/adjust').set({ before: 'f42' }).submit();
    assert.equal([moved.path, namesIn(moved)[0]], ['/config/filter?offset=50', 'f42']);
    const last = await (await openForm(web, '/config/filter/f0')).set({ _before: '*' }).submit();
    assert.is(namesIn(last).at(-1), 'f0');
    const lost = await (await openForm(web, '/config/filter/f1')).set({ _before: 'nothing' }).submit();
    assert.match(lost.words, /Nothing was saved.*nothing/);
  });
});

test("a list's page is as long as the user's page-lines, and 0 turns paging off", () => {
  const filters = Array.from({ length: 60 }, (_, i) => `filter f${i}\n target 10.0.${i}.1\n action drop\n`);
  return withBox(`${filters.join('')}user nobody\n page-lines 20\n`, async (web) => {
    assert.match((await visit(web, '/config/filter')).words, '1 to 20 of 67');
    assert.is(
      (await (await openForm(web, '/config/filter/f40')).set({ description: 'x' }).submit()).path,
      '/config/filter?offset=40',
    );
    await web.box.configure('user nobody', 'page-lines 0');
    assert.is(namesIn(await visit(web, '/config/filter')).length, 67);
  });
});

test('the grid keeps minutes and untouched periods, and applies its shortcuts on saving', () =>
  withBox('profile night\n hours fri 22-6\n hours mon,wed 8:30-12:15\n', async (web) => {
    const open = () => openForm(web, '/config/profile/night');
    assert.equal((await open()).fields.getAll('hours').map(Number), [118, 119, 120, 121, 122, 123, 124, 125]);
    await (await open()).set({ description: 'Late' }).submit();
    assert.equal(await linesOf(web, 'profile night'), [
      'description Late',
      'hours fri 22-6',
      'hours mon,wed 8:30-12:15',
    ]);
    await (await open()).set({ 'hours.1': 'office', 'hours.2': 'copy', 'hours.4': 'none', 'hours.6': 'all' }).submit();
    const periods = ['tue,wed 9-17', 'sat 0-6', 'sun 0-24', 'mon,wed 8:30-12:15'];
    assert.equal(
      (await linesOf(web, 'profile night')).slice(1),
      periods.map((period) => `hours ${period}`),
    );
    // It is Monday 9:00 in UTC.
    await web.box.configure('timezone Asia/Tokyo');
    assert.match((await web.get('/config/profile/night')).text, /aria-label="Mon 18:00" aria-current="time"/);
  }));

test('protocols are asked for as "display protocol-input" says, and none is lost', () =>
  withBox('filter vpn\n protocol udp,esp,253\n action allow\n', async (web) => {
    const expected = { basic: [['udp'], 'esp, 253'], full: [['udp', 'esp'], '253'], number: [['udp, esp, 253'], null] };
    for (const [manner, shown] of Object.entries(expected)) {
      await web.box.configure('display', `protocol-input ${manner}`);
      const form = await openForm(web, '/config/filter/vpn');
      assert.equal([form.fields.getAll('protocol'), form.fields.get('protocol.other')], shown);
      assert.match((await form.submit()).words, 'Nothing was changed');
    }
  }));

test('a login leads on only to a page of the appliance', () =>
  withBox('user admin\n password open sesame\n', async (web) => {
    const refused = await (await openForm(web, '/login')).set({ password: 'wrong' }).submit();
    assert.match(refused.words, 'is wrong');
    for (const [next, path] of [
      [SMTP, SMTP],
      ['//example.com', '/'],
      ['/\\example.com', '/'],
      ['https://example.com', '/'],
    ]) {
      assert.is((await web.post('/login', { user: 'admin', password: 'open sesame', next })).headers.location, path);
    }
  }));

test.run();
