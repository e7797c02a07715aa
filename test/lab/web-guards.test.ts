// Another web site, open in a LAN host's Chromium, against a factory box that needs no password.
//
//   inside (Chromium) ── lan [box] wan ── outside (other.example)
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { chromiumOn } from '../support/chromium.ts';
import { greeting, SELF, shareAppliance } from '../support/logins.ts';
import { OUTSIDE, until } from '../support/namespaces.ts';

const BOX = 'http://ashlar.internal';
const CHANGE = JSON.stringify({ changes: [{ does: 'set', kind: 'hostname', values: { hostname: 'taken' } }] });
const SITE = `require('http').createServer((_, out) => out.setHeader('content-type', 'text/html').end('<p>Other')).listen(80)`;
/** rebound.example is where a rebinding ends up. Chromium's own guard is off, so that the appliance's is what holds. */
const ARGS = [
  `--host-resolver-rules=MAP other.example ${OUTSIDE},MAP rebound.example ${SELF}`,
  '--disable-features=LocalNetworkAccessChecks',
];

const test = suite('web guards');
shareAppliance(test);
test.after(({ browser }) => browser?.close());

async function otherSite(context) {
  context.site ??= await context.outside.serve('tcp', 80, [process.execPath, '-e', SITE]);
  context.browser ??= await chromiumOn(context.inside, { args: ARGS });
  const page = await context.browser.newPage({ ignoreHTTPSErrors: true });
  await page.goto('http://other.example/');
  return page;
}

async function submitFrom(page, action, enctype, fields) {
  await page.goto('http://other.example/');
  const inputs = Object.entries(fields).map(([name, value]) => `<input name='${name}' value='${value}'>`);
  await page.setContent(
    `<form method="post" action="${action}" enctype="${enctype}">${inputs.join('')}<button>Go</button></form>`,
  );
  const [response] = await Promise.all([page.waitForResponse(action), page.click('button')]);
  await page.waitForURL(action);
  return response.status();
}

async function tryEverything(context, page, origin) {
  const { revision } = await context.box.show('status');
  const hostname = `${origin}/config/hostname`;
  assert.is(await submitFrom(page, hostname, 'application/x-www-form-urlencoded', { hostname: 'taken' }), 403);
  assert.is(await submitFrom(page, hostname, 'multipart/form-data', { hostname: 'taken' }), 403);
  assert.is(await submitFrom(page, `${origin}/api/commands/clear/log`, 'text/plain', { '{"argument":"': '"}' }), 403);

  await page.goto('http://other.example/');
  const read = await page.evaluate(
    ([origin, body]) => {
      const json = { 'content-type': 'application/json' };
      const calls = [
        ['/api/config.txt', {}],
        ['/api/config.txt', { mode: 'no-cors', referrerPolicy: 'no-referrer' }],
        ['/api/commands/clear/log', { mode: 'no-cors', referrerPolicy: 'no-referrer' }],
        ['/api/commands/clear/log', { mode: 'no-cors', referrerPolicy: 'no-referrer', method: 'POST' }],
        ['/api/commit', { method: 'POST', headers: json, body }],
        ['/api/commit', { method: 'POST', mode: 'no-cors', body: new Blob([body]) }],
        ['/api/config/filter/outgoing', { method: 'DELETE' }],
      ];
      const answers = calls.map(([path, options]) => fetch(origin + path, { credentials: 'include', ...options }));
      return Promise.all(
        answers.map((answer) =>
          answer.then(
            (response) => response.text(),
            () => '',
          ),
        ),
      );
    },
    [origin, CHANGE],
  );
  assert.is(read.join(''), '');

  await page.setContent(`<iframe src="${origin}/"></iframe>`);
  assert.is(page.frames()[1].url(), 'chrome-error://chromewebdata/');
  assert.is((await context.box.show('status')).revision, revision);
  assert.match(await context.box.exec('show log'), 'started');
}

test('another site can neither change, read nor frame the appliance, but may link to it', async (context) => {
  const page = await otherSite(context);
  for (const origin of [BOX, `https://${SELF}`]) await tryEverything(context, page, origin);
  await page.setContent(`<a href="${BOX}/config/filter">Link</a>`);
  await page.click('a');
  await page.getByText('smtp-in').first().waitFor();
});

test("a stranger's name for the appliance reads and changes nothing", async (context) => {
  const page = await otherSite(context);
  assert.is((await page.goto('http://rebound.example/')).status(), 421);
  const statuses = await page.evaluate((body) => {
    const post = { method: 'POST', headers: { 'content-type': 'application/json' }, body };
    const calls = [fetch('/api/config.txt'), fetch('/config/filter'), fetch('/api/commit', post)];
    return Promise.all(calls.map(async (call) => (await call).status));
  }, CHANGE);
  assert.equal(statuses, [421, 421, 421]);
});

test('Chromium finds no fault in the certificate but that nobody vouches for it', async (context) => {
  await otherSite(context);
  const wary = await context.browser.newPage();
  assert.match(
    await wary.goto('https://ashlar.internal/').catch(({ message }) => message),
    'ERR_CERT_AUTHORITY_INVALID',
  );
  const file = context.inside.write('ashlar.pem', (await context.box.show('certificate')).pem);
  for (const name of ['ashlar.internal', SELF]) {
    await context.inside.must(['curl', '-sf', '--noproxy', '*', '--cacert', file, `https://${name}/api`]);
  }
});

test('the lock-out check follows the browser, and a trial that shuts it out cannot be confirmed', async (context) => {
  const page = await otherSite(context);
  await page.goto(`${BOX}/config/filter`);
  const send = (method, path, json) =>
    page.evaluate(
      ([method, path, body]) => {
        const options = {
          method,
          body,
          headers: { 'content-type': 'application/json' },
          signal: AbortSignal.timeout(8000),
        };
        return fetch(path, options).then(
          ({ status }) => status,
          () => 'no answer',
        );
      },
      [method, path, JSON.stringify(json)],
    );
  const shut = { values: { from: 'lan', to: 'self', action: 'reject' }, before: 'manage-from-lan' };
  assert.is(await send('PUT', '/api/config/filter/shut', shut), 409);
  assert.is(await send('PUT', '/api/config/filter/shut?confirmed=5m', shut), 201);
  assert.is(await send('POST', '/api/commands/confirm'), 'no answer');
  await context.box.exec('configure revert now');
});

test('slow, oversized and garbled requests harm neither forwarding nor other users', async (context) => {
  const { inside, box } = context;
  await otherSite(context);
  await inside.ip('address add 203.0.113.11/24 dev eth0');
  const crowd = inside.start([
    process.execPath,
    '-e',
    `let closed = 0;
    const heads = ['GET / HT', '\\0\\xff', 'POST /login HTTP/1.1\\r\\nHost: ashlar\\r\\nContent-Length: 9999999999\\r\\n\\r\\n'];
    for (let n = 0; n < 300; n++) {
      const socket = require('net').connect({ host: '${SELF}', port: n % 2 ? 80 : 443, localAddress: '203.0.113.11' });
      socket.on('error', () => {}).on('close', () => ++closed === 236 && console.log('turned away')).resume();
      socket.write(heads[n < 200 ? 0 : n % 3]);
    }`,
  ]);
  await crowd.waitFor(/turned away/);
  for (const url of [`${BOX}/`, `https://${SELF}/api`, `http://${OUTSIDE}/`]) {
    await inside.must(['curl', '-skf', '--noproxy', '*', url]);
  }
  await greeting(inside);
  await crowd.stop();
  assert.not.match(await box.exec('show log'), /services process ended|internal fault/);
});

test("a login's cookie gives another site nothing", async (context) => {
  const page = await otherSite(context);
  await context.box.configure('user admin', 'password open sesame');
  await page.goto(`${BOX}/config/filter`);
  await page.fill('[name=password]', 'open sesame');
  await page.press('[name=password]', 'Enter');
  await until('the login', async () => (await context.box.show('users')).some(({ user }) => user === 'admin'));
  await page.waitForURL(`${BOX}/config/filter`);
  await tryEverything(context, page, BOX);
});

test.run();
