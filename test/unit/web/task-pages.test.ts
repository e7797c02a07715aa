import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { WAN } from '../../../os/engine/rules.ts';
import { FACTORY } from '../../support/daemon.ts';
import { openForm } from '../../support/forms.ts';
import { until } from '../../support/namespaces.ts';
import { withWeb } from '../../support/web.ts';
import { account, OFFICE, sendSyn } from '../daemon/fixtures.ts';

const MARKUP = '<img src=x onerror=alert(1)>';
const VIEWS = [
  '/',
  '/sessions',
  '/log',
  '/usage',
  '/leases',
  '/hosts',
  '/why',
  '/revisions',
  '/revisions/1',
  '/upkeep',
];
const ROUTER = `${FACTORY}subnet inside\nside lan\naddress 10.0.0.1/24\nnat\n!\nsubnet outside\nside wan\naddress 203.0.113.2/28\n!\n`;

const logIn = (web, user) => web.post('/login', { user, password: `${user}-password` });
const running = (web) => web.box.exec('show running-config');

test('set-up refuses a short or mistyped password and a bad name, keeps the rest, and changes nothing', () =>
  withWeb({}, async (web) => {
    const good = {
      password: 'long enough',
      again: 'long enough',
      hostname: 'office',
      timezone: 'Europe/Berlin',
      role: 'router',
    };
    const slips = [
      [{ password: 'short', again: 'short' }, 'Use at least 8 characters'],
      [{ again: 'long enuogh' }, 'The two were not the same'],
      [{ timezone: 'Berlin time' }, 'field-timezone-notes" aria-invalid'],
      [{ hostname: 'two words' }, 'name="hostname" aria-describedby="field-hostname-notes" aria-invalid'],
    ];
    for (const [slip, fault] of slips) {
      const { status, text } = await web.post('/setup', { ...good, ...slip });
      assert.is(status, 422);
      assert.match(text, fault);
      assert.match(text, 'value="router" checked');
      assert.not.match(text, 'long enough');
    }
    assert.is((await web.box.show('status')).revision, 1);
    await web.post('/setup', good);
    assert.match((await web.get('/')).text, 'you are logged in as admin');
    assert.match(await running(web), 'timezone Europe/Berlin');
    assert.not.match(await running(web), 'forward');
    assert.is((await web.get('/setup')).headers.location, '/');
    assert.is((await web.client().get('/')).headers.location, '/login');
  }));

test("set-up offers the browser's time zone", () =>
  withWeb({}, async (web) => {
    const page = await web.open('/setup', { timezoneId: 'Asia/Tokyo' });
    assert.is(await page.getByLabel('Time zone').inputValue(), 'Asia/Tokyo');
  }));

test('a device is blocked, limited and freed from one page, which loses no typo and no edit of another tab', () =>
  withWeb({ config: `${ROUTER}gateway 203.0.113.1\n` }, async (web) => {
    const path = '/restrict/10.0.0.9';
    const versionNow = async () => /name="version" value="(.*?)"/.exec((await web.get(path)).text)[1];
    const save = async (fields) => web.post(path, { version: await versionNow(), ...fields });
    const trace = (at, host = 9) => web.box.exec(`trace from lan tcp 10.0.0.${host} 198.51.100.7 at ${at}`);
    const [before, stale] = [await running(web), await versionNow()];
    assert.match((await save({ toWan: '2' })).text, /field-toWan-notes" aria-invalid="true" value="2"/);
    await save({ blocked: 'office-hours', toLan: '2 Mbit/s' });
    assert.match(await trace('mon 10'), 'Result: reject');
    assert.match(await trace('sat 10'), /lane device-10.0.0.9.*Result: allow/s);
    assert.not.match(await trace('mon 10', 8), /lane device|Result: reject/);
    assert.match((await web.post(path, { version: stale })).text, /Somebody else.*"office-hours" selected.*"2mbit"/s);
    await save({ blocked: 'always' });
    assert.match(await trace('sat 10'), 'Result: reject');
    await save({});
    assert.is(await running(web), before);
    assert.is((await web.get('/restrict/nas')).status, 404);
  }));

test('a preview gives the warnings and the refusal that its commit would', () =>
  withWeb({ config: `${ROUTER}gateway 203.0.113.1\nassert shut\nfrom wan\nexpect deny\n` }, async (web) => {
    const preview = async (values) =>
      (await web.request('PUT', '/api/config/filter/new?preview', { json: { values } })).json;
    assert.match((await preview({ source: '10.0.0.9', action: 'drop' })).warnings[0], 'It blocks nothing');
    assert.match((await preview({ from: 'wan', action: 'allow' })).message, 'assert shut: It is broken');
  }));

test('a forward that cannot work is refused beside its field', () =>
  withWeb({ config: ROUTER }, async (web) => {
    const slips = [
      [{ port: '70000' }, 'port'],
      [{ port: '' }, 'port'],
      [{ inside: '80-90' }, 'inside'],
      [{ device: 'nas' }, 'device'],
      [{ device: '10.0.0.1' }, 'device'],
      [{ device: '10.9.0.2' }, 'device'],
      [{ device: '10.0.0.255' }, 'device'],
      [{ device: '10.0.0.0' }, 'device'],
      [{ source: 'somewhere' }, 'source'],
    ];
    for (const [slip, field] of slips) {
      const { text } = await web.post('/forward', { port: '80', protocol: 'tcp', device: '10.0.0.2', ...slip });
      assert.match(text, `field-${field}-notes" aria-invalid`, JSON.stringify(slip));
    }
    assert.is((await web.box.show('status')).revision, 1);
  }));

test('a forward goes before what would take its sessions, but after a list of banned callers', () => {
  const others =
    'portmap rest\nfrom wan\nto self\nnew-target 10.0.0.9\n!\nfilter banned\nsource 198.51.100.66\naction drop\n!\nfilter no-udp\nprotocol udp\naction drop\n';
  return withWeb({ config: ROUTER + others }, async (web) => {
    await web.post('/forward', { port: ' 5000-5010 ', protocol: 'tcp,udp', device: '10.0.0.2' });
    const trace = (words) => web.box.exec(`trace from wan ${words} 40000 203.0.113.2 5005`);
    for (const protocol of ['tcp', 'udp'])
      assert.match(await trace(`${protocol} 198.51.100.7`), /10\.0\.0\.2:5005.*Result: allow/s);
    assert.match(await trace('udp 198.51.100.66'), 'Result: drop');
    await web.post('/forward/remove', { name: 'forward-5000-5010' });
    assert.not.match(await running(web), 'forward-');
  });
});

test('the list of forwards says who may call, and a field that takes one value says so', () =>
  withWeb({ config: ROUTER }, async (web) => {
    await web.post('/forward', { port: '80', device: '10.0.0.2' });
    await web.post('/forward', { port: '81', device: '10.0.0.2', source: '198.51.100.66' });
    assert.match((await web.get('/forward')).text, /TCP 80 .*From anyone.*TCP 81 .*Only from 198\.51\.100\.66/s);
    assert.match((await web.post('/forward', { port: '80,8080', device: '10.0.0.2' })).text, 'one value, and no list');
    const named = { hostname: 'My Office', password: 'long enough', again: 'long enough' };
    assert.match((await web.post('/setup', named)).text, 'one word, with no spaces');
  }));

test('the home page goes on warning while "nobody" may edit, and offers to end that', () =>
  withWeb({}, async (web) => {
    await web.box.configure('user admin', 'password admin-password');
    await logIn(web, 'admin');
    assert.match((await web.get('/')).text, 'can still log in as');
    await web.box.configure('user nobody', 'login-from serial');
    assert.not.match((await web.get('/')).text, 'can still log in as');
    await web.box.configure('user nobody', 'login-from lan');
    await web.post('/setup/nobody');
    assert.not.match((await web.get('/')).text, 'can still log in as');
    const stranger = web.client({ from: '127.0.0.2' });
    await stranger.post('/login', { user: 'nobody', password: '' });
    assert.not.ok((await stranger.get('/api')).json.editAreas?.length);
  }));

test('a long impact is folded away, but for what lets the WAN in', () =>
  withWeb({ config: `${ROUTER}gateway 203.0.113.1\nfilter in\n from wan\n to lan\n action allow\n` }, async (web) => {
    const form = (await openForm(web, '/config/subnet/inside')).set({ address: '10.7.0.1/24' });
    const [open, folded] = (await form.submit('_review')).text.split(/\d+ changes to traffic, in detail/);
    assert.match(open, /Now allowed<\/span> wan to lan/);
    assert.not.match(open, /Now allowed<\/span> lan|Now refused/);
    assert.match(folded, /Now allowed<\/span> lan/);
  }));

test('a match that an empty list widens draws a warning, and one that is told "any" does not', () =>
  withWeb({ config: `${FACTORY}filter one\n from lan\n source 10.0.0.9\n action allow\n` }, async (web) => {
    const warns = async (values) => {
      const { json } = await web.request('PATCH', '/api/config/filter/one?preview', { json: { values } });
      return json.warnings.includes('filter one: Its "source" is now empty, which matches anything.');
    };
    for (const source of [[], '', ['']]) assert.ok(await warns({ source }));
    for (const source of ['any', null, ['10.0.0.8']]) assert.not(await warns({ source, target: [] }));
  }));

test('every quick filter and every forward is listed, however many there are', () => {
  const many = Array.from(
    { length: 120 },
    (_, i) => `filter forward-${i}\n quick\n target-port ${i + 1}\n action allow\n`,
  );
  return withWeb({ config: FACTORY + many.join('') }, async (web) => {
    for (const path of ['/', '/forward']) assert.match((await web.get(path)).text, '/config/filter/forward-119');
  });
});

test('a short form may come as multipart', () =>
  withWeb({ config: ROUTER }, async (web) => {
    const fields = new FormData();
    for (const [name, value] of Object.entries({ port: '80', device: '10.0.0.2' })) fields.set(name, value);
    assert.is((await web.post('/forward', fields)).status, 303);
    assert.match(await running(web), 'portmap forward-80');
  }));

test('a quick switch does not overwrite a change that its page did not show', () =>
  withWeb({}, async (web) => {
    const [, version] = /value="web-in"><input type="hidden" name="version" value="([^"]+)"/.exec(
      (await web.get('/')).text,
    );
    await web.box.configure('filter web-in', 'target-port any');
    await web.post('/quick', { name: 'web-in', version, use: 'true' });
    assert.is((await web.box.show('filters')).find(({ name }) => name === 'web-in').state, 'suspended');
  }));

test('sessions are found by address, port, protocol and filter, and a search that means nothing says so', () =>
  withWeb({}, async (web) => {
    for (let i = 0; i < 60; i++) sendSyn(web.box, { sourcePort: 10_000 + i });
    sendSyn(web.box, { source: '2001:db8::10', target: '2001:db8:1::7', targetPort: 25 });
    const searches = {
      '': '61 sessions',
      smtp: '1 session<',
      '[2001:db8::10]:25': '1 session<',
      '198.51.100.7:10003': '1 session<',
      'TCP outgoing 80': '60 sessions',
      udp: 'No session matches',
      '80 443': 'one port',
      '<b>': '&lt;b&gt;&quot; is not an address',
    };
    for (const [search, text] of Object.entries(searches)) {
      assert.match((await web.get(`/sessions?${new URLSearchParams({ search })}`)).text, text, search);
    }
    assert.match((await web.get('/sessions?order=all&offset=50')).text, '51 to 61 of 61');
    await web.box.configure('user nobody', 'page-lines 7');
    assert.match((await web.get('/sessions?order=all')).text, '1 to 7 of 61');
  }));

test('a hidden filter shows on no page, and one who may only view is offered no button and can press none', () => {
  const hidden =
    'filter classified before outgoing\nlevel 5\nquick\nprotocol tcp\ntarget-port 7\naction allow\nnotify log,flash\n!\n';
  return withWeb({ config: OFFICE + hidden + account('vic', 'view 1') }, async (web) => {
    sendSyn(web.box, { targetPort: 7 });
    sendSyn(web.box);
    sendSyn(web.box, { source: '198.51.100.7', target: '203.0.113.10' }, WAN);
    await web.box.advance(5000);
    await logIn(web, 'vic');
    for (const path of [...VIEWS, '/why?from=lan&source=203.0.113.10&target=198.51.100.7&port=7', '/backup']) {
      const { status, text } = await web.get(path);
      assert.is(status, 200, path);
      assert.not.match(text, 'classified', path);
      assert.not.match(text, /method="post" action="(?!\/logout)/, path);
    }
    const before = await running(web);
    for (const path of ['/allow', '/forward', '/sessions/end', '/restore', '/restart', '/reset', '/upgrade/revert']) {
      assert.is((await web.post(path, { consent: 'on' })).status, 403, path);
    }
    for (const path of ['/alert/clear', '/log/clear', '/revisions/1']) await web.post(path);
    assert.is(await running(web), before);
    assert.ok((await web.box.show('status')).alert);
  });
});

test('pages of an area that the user may not view are refused, and left out of the menu', () => {
  const areas = ['diagnostics', 'dhcp', 'backup'].map((area) => `access ${area} level 5\n`).join('');
  return withWeb({ config: OFFICE + areas }, async (web) => {
    await logIn(web, 'ann');
    const home = await web.get('/');
    assert.match(home.text, 'Quick filters');
    for (const path of [
      '/sessions',
      '/log',
      '/usage',
      '/leases',
      '/hosts',
      '/why',
      '/revisions',
      '/backup',
      '/live/panel',
    ]) {
      assert.is((await web.get(path)).status, 403, path);
      assert.not.match(home.text, `"${path}"`);
    }
  });
});

test('a live log shows markup as text, and asks for nothing while paused or hidden', () =>
  withWeb({}, async (web) => {
    const page = await web.open('/why');
    await page.clock.install();
    await page.goto('/log');
    let asked = 0;
    page.on('request', (request) => request.url().includes('/live/') && asked++);
    const shows = (text) =>
      until(text, async () => {
        await page.clock.runFor(2000);
        return page.getByText(text).count();
      });
    web.box.appliance.log.write('event', `named ${MARKUP}`);
    await shows(`named ${MARKUP}`);
    assert.is(await page.locator('main img').count(), 0);

    const hide = (value) =>
      page.evaluate(
        `Object.defineProperty(document, 'hidden', { value: ${value}, configurable: true }); document.dispatchEvent(new Event('visibilitychange'))`,
      );
    const press = () => page.locator('[data-pause]').click();
    for (const [i, toggle] of [hide, press].entries()) {
      await toggle(true);
      const before = asked;
      for (let round = 0; round < 10; round++) await page.clock.runFor(2000);
      // One may have been on its way.
      assert.ok(asked <= before + 1);
      web.box.appliance.log.write('event', `line ${i}`);
      await toggle(false);
      await shows(`line ${i}`);
    }
    assert.equal(web.complaints, []);
  }));

test.run();
