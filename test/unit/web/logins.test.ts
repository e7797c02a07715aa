// Who gets in to the pages and the API, and for how long.
import { Agent } from 'node:http';
import { Hono } from 'hono';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FACTORY } from '../../support/daemon.ts';
import { ManualClock } from '../../support/manual-clock.ts';
import { until } from '../../support/namespaces.ts';
import { WAN_HOST, withWeb } from '../../support/web.ts';

const ADMIN = { user: 'admin', password: 'open sesame' };
const CLOSED = `${FACTORY}\nuser admin\n password ${ADMIN.password}\n`;
const MINUTE_MS = 60_000;

const whoIs = async (client) => (await client.get('/api')).json.user;
const onTheWeb = async (box) => (await box.show('users')).filter(({ way }) => way.startsWith('http'));

test('a box with no password lets the LAN in as nobody, once a host, until it gets one', () =>
  withWeb({}, async (web) => {
    assert.equal(await Promise.all([whoIs(web), whoIs(web), whoIs(web.client())]), ['nobody', 'nobody', 'nobody']);
    assert.is((await web.box.exec('show log')).match(/Login by nobody \(http 192.0.2.2\)/g).length, 1);
    assert.is((await web.client({ from: WAN_HOST }).get('/api')).status, 401);
    await web.box.configure('user admin', `password ${ADMIN.password}`);
    assert.is((await web.get('/config/filter?a=b')).headers.location, '/login?next=%2Fconfig%2Ffilter%3Fa%3Db');
    assert.is((await web.get('/', { accept: '*/*' })).status, 401);
    assert.is((await web.get('/metrics')).headers['www-authenticate'], 'Bearer');
    assert.equal(await onTheWeb(web.box), []);
  }));

test('a box whose nobody has lost its rights asks for a login', () =>
  withWeb({}, async (web) => {
    assert.is(await whoIs(web), 'nobody');
    await web.box.configure('user nobody', 'no view', 'no edit');
    assert.is((await web.get('/')).headers.location, '/login');
  }));

test('a password gives a cookie, which works for that host and scheme until the logout', () =>
  withWeb({ config: CLOSED }, async (web) => {
    const { headers } = await web.post('/login', ADMIN);
    assert.match(headers['set-cookie'][0], /^ashlar=[\w-]{43}; Path=\/; HttpOnly; SameSite=Strict$/);
    assert.equal(
      (await onTheWeb(web.box)).map(({ user, side }) => [user, side]),
      [['admin', 'lan']],
    );
    const id = web.cookies.get('ashlar');
    const holding = (options) => web.client({ ...options, headers: { cookie: `ashlar=${id}; __Host-ashlar=${id}` } });
    const copies = [holding({}), holding({ from: '127.0.0.2' }), holding({ secure: true })];
    assert.equal(await Promise.all(copies.map(whoIs)), ['admin', undefined, undefined]);
    await web.post('/logout');
    assert.equal([web.cookies.size, await whoIs(copies[0]), await onTheWeb(web.box)], [0, undefined, []]);
    const secure = await web.client({ secure: true }).post('/login', ADMIN);
    assert.match(secure.headers['set-cookie'][0], /^__Host-ashlar=.*; Secure/);
  }));

test('wrong passwords are slowed and logged, and login-from holds', () =>
  withWeb({ config: CLOSED }, async (web) => {
    const started = web.box.clock.uptime();
    for (const password of ['a', 'b', 'c']) assert.is((await web.post('/login', { ...ADMIN, password })).status, 403);
    assert.ok(web.box.clock.uptime() - started >= 7000);
    assert.match(await web.box.exec('show log'), 'Failed login (http 192.0.2.2) as admin: wrong password');
    const outside = web.client({ from: WAN_HOST });
    assert.is((await outside.post('/login', ADMIN)).status, 403);
    await web.box.configure('user admin', 'login-from lan,wan');
    await outside.post('/login', ADMIN);
    assert.is(await whoIs(outside), 'admin');
    await web.box.configure('user admin', 'login-from lan');
    assert.is(await whoIs(outside), undefined);
  }));

test("a login ends after the user's timeout, which a page's own polling does not put off", async () => {
  const clock = new ManualClock();
  await withWeb({ config: CLOSED, clock }, async (web) => {
    await web.post('/login', ADMIN);
    await clock.advance(9 * MINUTE_MS);
    assert.is((await web.get('/config/filter')).status, 200);
    await clock.advance(9 * MINUTE_MS);
    assert.is(await whoIs(web), 'admin');
    await clock.advance(2 * MINUTE_MS);
    await until('the logout', async () => (await onTheWeb(web.box)).length === 0);
    assert.is(await whoIs(web), undefined);

    await web.box.configure('user admin', 'timeout never');
    await web.post('/login', ADMIN);
    clock.skip(10_000 * MINUTE_MS);
    assert.is(await whoIs(web), 'admin');
  });
});

test('a page whose change ends its own login leads to the login page', () => {
  const pages = new Hono().post('/leave', async ({ var: { visit } }) => {
    await visit.desk.commit({
      changes: [{ does: 'set', kind: 'user', name: 'nobody', values: { loginFrom: [] } }],
      force: true,
    });
    await visit.desk.standing();
  });
  return withWeb({ pages }, async (web) => assert.is((await web.post('/leave')).headers.location, '/login'));
});

test('a trial closes the connections of its host, so that confirming it takes a new one', () =>
  withWeb({}, async (web) => {
    const agents = [1, 2, 3].map(() => new Agent({ keepAlive: true }));
    const [author, tab] = agents.map((agent) => web.client({ agent }));
    const neighbour = web.client({ agent: agents[2], from: '127.0.0.2' });
    await Promise.all([author, tab, neighbour].map(whoIs));
    const change = (query) =>
      author.request('PUT', `/api/config/hostname${query}`, { json: { values: { hostname: `a${query.length}` } } });
    assert.is((await change('')).headers.connection, 'keep-alive');
    assert.is((await change('?confirmed=1m')).headers.connection, 'close');
    const kept = () => agents.map(({ freeSockets }) => Object.keys(freeSockets).length);
    await until('the connections to close', () => String(kept()) === '0,0,1');
  }));

test('the web counts as a way to undo a change to users', () =>
  withWeb({ config: `${CLOSED}no service telnet\nno service ssh\nuser admin\n login-from lan\n` }, async (web) => {
    await web.post('/login', ADMIN);
    const patch = (values) => web.request('PATCH', '/api/config/user/admin', { json: { values } });
    assert.is((await patch({ fullName: 'Ann' })).status, 200);
    assert.match((await patch({ loginFrom: 'serial' })).json.message, 'This would lock you out');
  }));

test.run();
