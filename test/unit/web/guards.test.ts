// What the server refuses. test/lab/web has the cross-site ones again, in Chromium.
import { once } from 'node:events';
import { connect } from 'node:net';
import { Hono } from 'hono';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runWithFile } from '../../../shell/web/jobs.ts';
import { FACTORY } from '../../support/daemon.ts';
import { ManualClock } from '../../support/manual-clock.ts';
import { until } from '../../support/namespaces.ts';
import { WAN_HOST, withWeb } from '../../support/web.ts';

const RENAME = { changes: [{ does: 'set', kind: 'hostname', values: { hostname: 'changed' } }] };

const pages = new Hono()
  .get('/', (c) => c.html(`<p>${'A long page. '.repeat(200)}`))
  .get('/token', (c) => c.text(c.var.browser.formToken))
  .get('/vast', (c) => c.body(new Uint8Array(30e6)))
  .get('/fault', () => Promise.reject(new TypeError('a secret')))
  .all('/rename', async (c) => c.json(await c.var.visit.desk.commit(RENAME)))
  .all('/clear', async (c) => c.json(await c.var.visit.desk.run({ words: 'clear log' })))
  .post('/echo', async (c) => c.json(await c.req.parseBody()))
  .post('/describe', async (c) =>
    c.json(await c.var.visit.desk.list({ kind: 'filter', search: (await c.req.parseBody()).text })),
  )
  .post('/restore', async (c) =>
    c.json(await runWithFile(c.var.visit.desk, { words: 'restore' }, c.var.upload.file.pieces)),
  );

function guarded(name, body, config = undefined) {
  const clock = new ManualClock();
  test(name, () => withWeb({ pages, clock, config }, (web) => body(web, clock)));
}

async function dial(url, text = '', localAddress = undefined) {
  const socket = connect({ host: '127.0.0.1', port: Number(new URL(url).port), localAddress });
  const caller = Object.assign(socket, { heard: '' });
  socket.on('error', () => {}).on('data', (bytes) => (caller.heard += bytes));
  await once(socket, 'connect');
  socket.write(text);
  return caller;
}

const head = (web, line, ...headers) =>
  [`${line} HTTP/1.1`, `Host: ${new URL(web.url).host}`, `Origin: ${web.url}`, ...headers, '', ''].join('\r\n');
const FORM = 'Content-Type: application/x-www-form-urlencoded';
const revisionOf = async ({ box }) => (await box.show('status')).revision;

guarded('requests from another site are refused, but a link from one is followed', async (web) => {
  const strangers = [
    { origin: 'http://other.example' },
    { origin: 'null' },
    { origin: 'http://127.0.0.1:1' },
    { origin: undefined, referer: 'http://other.example/' },
    { 'sec-fetch-site': 'same-site' },
  ];
  for (const headers of strangers) {
    assert.is((await web.post('/rename', {}, headers)).status, 403);
    assert.is((await web.request('POST', '/api/commit', { json: RENAME, headers })).status, 403);
    assert.is((await web.get('/api/config', headers)).status, 403);
  }
  const preflight = await web.request('OPTIONS', '/api/commit', { headers: strangers[0] });
  assert.equal([preflight.status, preflight.headers['access-control-allow-origin']], [403, undefined]);
  assert.is((await web.get('/', { referer: 'http://other.example/', 'sec-fetch-site': 'cross-site' })).status, 200);
  assert.is(await revisionOf(web), 1);
});

guarded('a form that does not say where it is from needs its token, and never reaches the API', async (web) => {
  const silent = { origin: undefined };
  const foreign = (await web.client({ from: '127.0.0.2' }).get('/token')).text;
  for (const _token of ['', 'é', foreign]) assert.is((await web.post('/rename', { _token }, silent)).status, 403);
  for (const type of ['text/plain', 'application/x-www-form-urlencoded', 'multipart/form-data; boundary=a']) {
    const headers = { ...silent, 'content-type': type };
    assert.is((await web.request('POST', '/api/commit', { headers, json: RENAME })).status, 415);
    assert.is((await web.request('POST', '/api/commands/clear/log', { headers })).status, 415);
  }
  assert.is(await revisionOf(web), 1);
  const fields = { _token: (await web.get('/token')).text, a: 'b' };
  assert.equal((await web.post('/echo', fields, silent)).json, fields);
});

guarded('no GET has an effect, even where a page would let it', async (web) => {
  for (const path of ['/rename', '/clear']) assert.is((await web.get(path)).status, 405);
  assert.is(await revisionOf(web), 1);
  assert.is((await web.post('/rename')).json.state, 'committed');
});

guarded("it answers to addresses and its own names, and to an owner's", async (web) => {
  const statusAs = async (host) => (await web.get('/api', { host })).status;
  for (const host of ['ashlar.internal', 'ASHLAR.internal.:80', 'ashlar', '10.1.2.3:8080', '[::1]', 'localhost']) {
    assert.is(await statusAs(host), 200, host);
  }
  for (const host of [
    'other.example',
    'ashlar.internal.other.example',
    'ashlar.example.net',
    '10.1.2.3.other.example',
  ]) {
    assert.is(await statusAs(host), 421, host);
  }
  await web.box.configure('domain example.net', 'web names other.example');
  assert.equal([await statusAs('ashlar.example.net'), await statusAs('other.example')], [200, 200]);
});

guarded('every answer has the policy, and text is compressed for those who ask', async (web) => {
  for (const path of ['/', '/api', '/nothing', '/fault']) {
    const { headers } = await web.get(path);
    assert.match(headers['content-security-policy'], /default-src 'none'.*frame-ancestors 'none'/);
    assert.not.match(headers['content-security-policy'], 'unsafe');
    assert.equal([headers['x-content-type-options'], headers['cache-control']], ['nosniff', 'no-store']);
  }
  const [packed, plain] = await Promise.all(
    ['br, gzip', 'gzip;q=0'].map((codings) => web.get('/', { 'accept-encoding': codings })),
  );
  assert.ok(packed.bytes.length < 200 && plain.bytes.length > 2000);
  assert.equal([packed.text, packed.headers.vary], [plain.text, 'Accept-Language, Accept-Encoding']);
});

guarded('a fault in a page gives an error page, and its message goes nowhere', async (web) => {
  const { status, text } = await web.get('/fault');
  assert.is(status, 500);
  assert.match(text, /<h1[\s\S]*internal fault/);
  const log = await web.box.exec('show log');
  assert.match(log, 'internal fault: TypeError at');
  assert.not.match(text + log, 'a secret');
  assert.is((await web.get('/')).status, 200);
});

guarded('oversized requests are refused before they are read, and the login goes on', async (web) => {
  const chunk = `10000\r\n${'a'.repeat(0x10000)}\r\n`;
  const multipart = 'Content-Type: multipart/form-data; boundary=b';
  const requests = [
    head(web, 'POST /echo', FORM, 'Content-Length: 600000'),
    head(web, 'POST /restore', multipart, 'Content-Length: 2000000000'),
    head(web, 'POST /echo', FORM, 'Transfer-Encoding: chunked') + chunk.repeat(10),
    head(web, 'POST /restore', multipart, 'Transfer-Encoding: chunked') + chunk.repeat(10),
    head(web, 'POST /login', FORM, 'Content-Length: 9000'),
    head(web, 'GET /', `X-Long: ${'a'.repeat(20_000)}`),
  ];
  for (const request of requests) {
    const caller = await dial(web.url, request);
    await until('a refusal and the end', () => /^HTTP\/1.1 4(13|31)/.test(caller.heard) && caller.destroyed);
  }
  const swelling = {
    headers: { 'content-type': 'application/x-www-form-urlencoded' },
    body: `text=${'\x01'.repeat(400_000)}`,
  };
  assert.is((await web.request('POST', '/describe', swelling)).status, 413);
  assert.is((await web.box.exec('show log')).match(/Login by/g).length, 1);
});

guarded('a file reaches its command whole, or not at all', async (web) => {
  const send = (text) => {
    const form = new FormData();
    form.set('file', new Blob([text]), 'saved.cfg');
    return web.post('/restore', form);
  };
  assert.match((await send('!\n'.repeat(15e6))).json.errors.join(), /larger|too long|at most/);
  const part = `--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n${FACTORY}\nhostname half\n`;
  const headers = { 'content-type': 'multipart/form-data; boundary=b' };
  assert.is((await web.request('POST', '/restore', { headers, body: part })).status, 400);
  assert.is(
    (await web.request('POST', '/restore', { headers: { 'content-type': 'multipart/form-data' } })).status,
    400,
  );
  const cut = await dial(
    web.url,
    `${head(web, 'PUT /api/config.txt', 'Content-Length: 99999')}${FACTORY}\nhostname half\n`,
  );
  await web.get('/api');
  cut.destroy();
  assert.is((await send(`${'!\n'.repeat(300_000)}${FACTORY}\nhostname whole`)).json.data.revision, 2);
  assert.not.match(await web.box.exec('show log'), 'internal fault');
});

guarded('a browser is let finish sending a file that is refused, so that it reads why', async (web) => {
  const part = `--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n${'!'.repeat(200_000)}`;
  const ending = '\r\n--b--\r\n';
  const headers = ['Content-Type: multipart/form-data; boundary=b', `Content-Length: ${part.length + ending.length}`];
  const caller = await dial(web.url, head(web, 'POST /token', ...headers) + part);
  await web.get('/api');
  assert.is(caller.heard, '');
  caller.write(ending);
  await until('the answer', () => caller.heard.startsWith('HTTP/1.1 404'));
});

guarded(
  'slow and silent connections are closed, while a steady upload and a quiet stream go on',
  async (web, clock) => {
    const slow = await Promise.all([
      dial(web.url),
      dial(web.secureUrl),
      dial(web.url, 'GET / HTTP/1.1\r\nX-Slow: '),
      dial(web.url, head(web, 'POST /echo', FORM, 'Content-Length: 5000')),
    ]);
    const steady = await dial(web.url, head(web, 'POST /echo', FORM, 'Content-Length: 400000'));
    const stream = await dial(web.url, head(web, 'GET /api/commands/show/log/follow?stream'));
    await until('the stream', () => stream.heard);
    for (let round = 0; round < 10; round++) {
      for (const caller of slow.slice(2)) caller.write('a');
      steady.write('a'.repeat(39_999));
      await web.get('/api');
      await clock.advance(5000);
    }
    await until('the slow ones to be closed', () => slow.every((caller) => caller.destroyed));
    steady.write('a'.repeat(10));
    await until('an answer', () => steady.heard.startsWith('HTTP/1.1 200'));
    await clock.advance(20 * 60_000);
    web.box.appliance.log.write('event', 'Marker');
    await until('the marker', () => stream.heard.includes('Marker'));
  },
);

guarded('a client that does not read, or piles up requests, is dropped', async (web, clock) => {
  const deaf = await dial(web.url, head(web, 'GET /vast'));
  await once(deaf, 'data');
  deaf.pause();
  await clock.advance(70_000);
  await once(deaf.resume(), 'close').catch(() => {});
  assert.ok(deaf.bytesRead < 30e6);
  const greedy = await dial(web.url, head(web, 'GET /api/commands/show/log/follow').repeat(100));
  await until('the end', () => greedy.destroyed);
  const garbled = await dial(web.secureUrl, head(web, 'GET /'));
  await until('the end of plain HTTP on the TLS port', () => garbled.destroyed);
});

guarded('many connections from a few hosts shut nobody else out', async (web) => {
  const hosts = [WAN_HOST, ...[2, 3, 4, 5, 6].map((host) => `127.0.0.${host}`)];
  const crowd = [];
  for (const from of hosts) for (let count = 0; count < 80; count++) crowd.push(await dial(web.url, 'GET / ', from));
  await until('the limits', () => crowd.filter((caller) => !caller.destroyed).length === 256 + 16);
  assert.is((await web.get('/')).status, 200);
  assert.is((await web.client({ from: '127.0.0.2' }).get('/')).status, 200);
});

test.run();
