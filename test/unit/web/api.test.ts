// The API, through the real server. Every answer is held against the OpenAPI document.
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Validator } from '@seriousme/openapi-schema-validator';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FACTORY } from '../../support/daemon.ts';
import { describedApi } from '../../support/described-api.ts';
import { PACKAGE_ROOT } from '../../support/namespaces.ts';
import { withWeb } from '../../support/web.ts';

const FILTERS = '/api/config/filter';
const MAIL = `${FILTERS}/mail`;
const VALUES = { from: ['wan'], protocol: 'tcp', targetPort: ['smtp'], action: 'allow' };
const HIDDEN = `${FACTORY}\nfilter classified\n action drop\n from wan\n level 5\naccess tunnels level 5`;

function withApi(name, body, config = undefined) {
  test(name, () => withWeb({ config }, async (web) => body(await describedApi(web), web)));
}

const outcomeOf = ({ status, json }) => [status, json.error ?? json.state];
const namesIn = async (api, query = '') => (await api('GET', FILTERS + query)).json.entries.map(({ name }) => name);

withApi('a validator accepts the OpenAPI document, whose operations have names of their own', async (_api, web) => {
  const { json } = await web.get('/api/openapi.json');
  const ids = Object.values(json.paths).flatMap((path) => Object.values(path).map(({ operationId }) => operationId));
  assert.equal(await new Validator().validate(json), { valid: true });
  assert.is(new Set(ids).size, ids.length);
});

withApi('every GET that it describes answers as described', async (api, web) => {
  const { paths } = (await web.get('/api/openapi.json')).json;
  const readable = Object.keys(paths).filter((path) => paths[path].get && !path.includes('{'));
  assert.ok(readable.length > 80);
  for (const path of readable) {
    const isCommand = path.startsWith('/api/commands/');
    const { status, text } = await web.box.waitOut(api('GET', isCommand ? `${path}?timeout=1s` : path));
    assert.ok(status === 200 || (isCommand && status === 422), `${path}: ${text}`);
  }
});

withApi('an entry is made, read, changed, moved, renamed and deleted', async (api, { box }) => {
  const made = await api('POST', FILTERS, { name: 'mail', values: VALUES, before: 'outgoing' });
  assert.equal([made.status, made.headers.location, made.json.entry.values.targetPort], [201, MAIL, ['25']]);
  assert.equal(outcomeOf(await api('POST', FILTERS, { name: 'MAIL', values: VALUES })), [409, 'conflict']);
  assert.is((await api('GET', MAIL)).headers.etag, made.headers.etag);

  const edit = { values: { description: 'a "b" <c>' }, add: { targetPort: [587] }, remove: { targetPort: ['25'] } };
  const { entry } = (await api('PATCH', MAIL, edit)).json;
  assert.equal(
    [entry.values.description, entry.values.targetPort, entry.values.action],
    ['a "b" <c>', ['587'], 'allow'],
  );

  const moved = await api('PATCH', MAIL, { name: 'post', before: 'manage-from-lan' });
  assert.equal([moved.json.entry.name, (await namesIn(api))[0]], ['post', 'post']);
  assert.match(await box.exec('show running-config'), 'filter post\n');
  assert.equal(outcomeOf(await api('DELETE', `${FILTERS}/post`)), [200, 'committed']);
  for (const method of ['GET', 'PATCH', 'DELETE']) {
    assert.equal(outcomeOf(await api(method, `${FILTERS}/post`)), [404, 'missing']);
  }
});

withApi('PUT makes or replaces, and takes back what GET gave', async (api) => {
  assert.is((await api('PUT', MAIL, { values: VALUES })).status, 201);
  assert.equal(outcomeOf(await api('PUT', MAIL, (await api('GET', MAIL)).json)), [200, 'unchanged']);
  assert.equal((await api('PUT', MAIL, { values: { action: 'reject' } })).json.entry.changed, ['action']);
  assert.equal(outcomeOf(await api('PUT', MAIL, { name: 'other', values: {} })), [422, 'invalid']);
  assert.equal(outcomeOf(await api('PUT', MAIL, {})), [400, 'malformed']);
});

withApi('a single line and a singleton have no name, and DELETE resets them', async (api) => {
  const { json } = await api('PUT', '/api/config/dns/server', { values: { dnsServer: '192.0.2.53' } });
  assert.equal([json.lines, json.entry.name], [['dns server 192.0.2.53'], null]);
  assert.equal((await api('DELETE', '/api/config/dns/server')).json.entry.changed, []);
  assert.is((await api('PATCH', '/api/config/stealth', { values: { broadcasts: false } })).json.state, 'committed');
  assert.is((await api('GET', '/api/config/hostname/x')).status, 404);
});

withApi('If-Match keeps two writers from overwriting each other', async (api) => {
  const { etag } = (await api('PUT', MAIL, { values: VALUES }, { 'if-none-match': '*' })).headers;
  assert.equal(outcomeOf(await api('PUT', MAIL, { values: {} }, { 'if-none-match': '*' })), [412, 'stale']);
  const write = (description) => api('PATCH', MAIL, { values: { description } }, { 'if-match': `"other", W/${etag}` });
  const statuses = (await Promise.all([write('one'), write('two')])).map(({ status }) => status);
  assert.equal(statuses.sort(), [200, 412]);
  assert.is((await api('DELETE', MAIL, undefined, { 'if-match': etag })).status, 412);
  assert.is((await api('DELETE', MAIL, undefined, { 'if-match': '*' })).status, 200);
  assert.is((await api('PUT', MAIL, { values: VALUES }, { 'if-match': '*' })).status, 412);
});

withApi('lists are searched and paged', async (api) => {
  const all = await namesIn(api);
  assert.equal(await namesIn(api, '?offset=1&limit=2'), all.slice(1, 3));
  assert.equal(await namesIn(api, '?search=smtp'), ['smtp-in']);
  assert.match((await api('GET', `${FILTERS}?limit=1001`)).json.message, 'from 0 to 1000');
});

withApi('bad input names its cause, and changes nothing', async (api, web) => {
  const wrong = await api('PUT', MAIL, { values: { ...VALUES, targetPort: ['smpt'], acton: 'drop' } });
  assert.equal([wrong.status, wrong.json.faults.map(({ setting }) => setting)], [422, ['acton', 'targetPort']]);
  assert.match(wrong.json.message, /Did you mean "action"[\s\S]*targetPort: .*"smpt"/);
  assert.match((await api('PUT', `${MAIL}?preveiw`, { values: VALUES })).json.message, 'Did you mean "preview"');
  assert.match((await api('PUT', MAIL, VALUES)).json.message, '"from" is not a field');
  assert.match((await api('PUT', `${MAIL}?confirmed=soon`, { values: VALUES })).json.message, 'not a duration');
  for (const json of [{ values: [] }, { values: 5 }, { values: {}, before: {} }, { values: { level: {} } }, [], null]) {
    assert.match(String((await api('PUT', MAIL, json)).status), /^4(00|22)$/, JSON.stringify(json));
  }
  for (const name of [7, {}, 'a b', '', null]) assert.is((await api('POST', FILTERS, { name })).status, 422);
  const raw = (type, body) => web.request('PUT', MAIL, { headers: { 'content-type': type }, body });
  assert.equal(outcomeOf(await raw('application/json', '{"values":')), [400, 'malformed']);
  assert.equal(outcomeOf(await raw('application/x-www-form-urlencoded', '{"values":{}}')), [415, 'wrong-type']);
  const unknown = ['/api/nothing', '/api/config/filtre', `${FILTERS}/a/b`, '/api/commands/show/nothing'];
  for (const path of unknown) assert.equal(outcomeOf(await api('GET', path)), [404, 'missing']);
  assert.is((await api('GET', `${FILTERS}/%zz`)).status, 400);
  assert.is((await api('DELETE', FILTERS)).headers.allow, 'GET, POST');
  assert.is((await web.box.show('status')).revision, 1);
});

withApi('several changes commit together or not at all, and can be previewed', async (api) => {
  const changes = [
    { does: 'set', kind: 'filter', name: 'mail', values: { ...VALUES, profile: 'late' } },
    { does: 'set', kind: 'profile', name: 'late', values: { hours: ['mon 20-22'] } },
  ];
  const faulty = await api('POST', '/api/commit', { changes: [changes[1], { ...changes[0], values: { from: 'x' } }] });
  assert.equal([faulty.status, faulty.json.faults[0].change], [422, 1]);
  const preview = await api('POST', '/api/commit?preview', { changes });
  assert.equal([preview.json.state, (await api('GET', '/api/config/profile/late')).status], ['ready', 404]);
  const { json } = await api('POST', '/api/commit', { changes });
  assert.equal([json.state, json.revision, json.diff], ['committed', 2, preview.json.diff]);
});

withApi('a lock-out is refused, unless forced or confirmed', async (api, web) => {
  const off = { values: { serviceHttp: false } };
  const refused = await api('PUT', '/api/config/service/http', off);
  assert.equal(outcomeOf(refused), [409, 'refused']);
  assert.match(refused.json.message, 'the http service would be off');
  assert.is((await api('PUT', '/api/config/service/http?confirmed=90s', off)).json.undoInMs, 90_000);
  await web.box.advance(90_000);
  assert.is((await api('PUT', `${MAIL}?confirmed=1m`, { values: VALUES })).status, 201);
  assert.is((await api('GET', '/api')).json.undoInMs, 60_000);
  assert.is((await api('POST', '/api/commands/confirm')).status, 200);
  await web.box.advance(90_000);
  assert.is((await api('GET', MAIL)).status, 200);
  assert.equal(outcomeOf(await api('PUT', '/api/config/service/http?force', off)), [200, 'committed']);
});

withApi('the whole configuration is saved and restored', async (api, web) => {
  const { text } = await api('GET', '/api/config.txt');
  assert.is(text, await web.box.exec('show running-config'));
  assert.equal((await api('GET', '/api/config')).json, await web.box.show('running-config'));
  const put = (body, query = '') => web.request('PUT', `/api/config.txt${query}`, { body });
  assert.equal((await put(text.replace('hostname ashlar', 'hostname moved'), '?confirmed=1m')).json.data, {
    revision: 2,
  });
  assert.is((await api('GET', '/api')).json.hostname, 'moved');
  const faulty = await put(text.replace('hostname', 'hostmane'));
  assert.equal(outcomeOf(faulty), [422, 'failed']);
  assert.match(faulty.json.message, /line \d+/);
});

withApi('commands give data and text, ask for answers, and take drafts and files', async (api, web) => {
  const { json } = await api('GET', '/api/commands/show/counters?argument=nonzero&text');
  assert.equal(json.data, await web.box.show('counters nonzero'));
  assert.is(`${json.lines.join('\n')}\n`, await web.box.exec('show counters nonzero'));
  assert.equal(outcomeOf(await api('GET', '/api/commands/show/counters?argument=x')), [422, 'invalid']);
  assert.equal(outcomeOf(await api('GET', '/api/commands/clear/log')), [405, 'wrong-method']);
  const draft = [{ does: 'set', kind: 'hostname', values: { hostname: 'drafted' } }];
  assert.match((await api('POST', '/api/commands/show/diff?text', { draft })).json.lines.join(), 'drafted');

  const file = { headers: { 'content-type': 'application/octet-stream' }, body: `${FACTORY}\nhostname filed\n` };
  assert.is((await web.request('POST', '/api/commands/restore', file)).status, 200);
  const asked = await api('POST', '/api/commands/factory-reset');
  assert.equal([...outcomeOf(asked), (await api('GET', '/api')).json.hostname], [422, 'unanswered', 'filed']);
  assert.match(asked.json.message, 'This erases');
  const reset = await api('POST', '/api/commands/factory-reset', { answers: ['yes'] });
  assert.equal([reset.json.data, (await api('GET', '/api')).json.hostname], [{ revision: 3 }, 'ashlar']);
});

withApi('a stream gives each item as it comes, and its command ends with the connection', async (api, web) => {
  const { log } = web.box.appliance;
  let followers = 0;
  const follow = log.follow.bind(log);
  const stopped = new Promise((resolve) => {
    log.follow = (reader) => {
      const stop = follow(reader);
      followers++;
      return () => resolve(stop());
    };
  });
  const request = get(`${web.url}/api/commands/show/log/follow?stream`, { headers: { 'accept-encoding': 'gzip' } });
  const [response] = await once(request, 'response');
  assert.equal([response.headers['content-type'], followers], ['application/x-ndjson', 1]);
  log.write('event', 'Marker');
  for await (const line of createInterface({ input: response }).on('error', () => {}))
    if (JSON.parse(line).item.text === 'Marker') break;
  request.destroy();
  await stopped;
  const { text } = await api('GET', '/api/commands/show/version?stream');
  assert.is(JSON.parse(text).data.hostname, 'ashlar');
  assert.is((await api('GET', '/api/commands/show/log/follow?timeout=1s')).json.state, 'stopped');
});

withApi(
  'what the user may not view shows nowhere',
  async (api, web) => {
    for (const path of [FILTERS, '/api/config', '/api/config.txt', '/metrics', '/api/commands/show/filters']) {
      assert.not.match((await api('GET', path)).text, 'classified');
    }
    assert.is((await api('GET', `${FILTERS}/classified`)).status, 404);
    assert.is((await api('DELETE', `${FILTERS}/classified`)).status, 404);
    assert.is((await api('GET', '/api/config/tunnel')).status, 404);
    assert.not.match((await web.get('/api/openapi.json')).text, /config\/tunnel|show\/tunnels/);
    assert.equal(outcomeOf(await api('PUT', '/api/config/user/eve', { values: { edit: '1-8' } })), [403, 'forbidden']);
  },
  HIDDEN,
);

withApi(
  'promtool accepts the metrics',
  async (api) => {
    const { text } = await api('GET', '/metrics');
    const unpacked = join(PACKAGE_ROOT, 'out/unpacked/usr/bin/promtool');
    const { status, stderr } = spawnSync(existsSync(unpacked) ? unpacked : 'promtool', ['check', 'metrics'], {
      input: text,
    });
    assert.equal([status, String(stderr)], [0, '']);
    assert.match(text, /^ashlar_sessions_capacity 10000$/m);
    assert.match(text, /^ashlar_port_up\{port="wan0",side="wan"\} 1$/m);
    assert.match(text, /^ashlar_lane_limit_bytes_per_second\{lane="slow",direction="to-wan"\} 125000$/m);
    assert.match(text, /^ashlar_filter_bytes_total\{filter="outgoing"\} 0$/m);
    assert.match(text, /^ashlar_tunnel_up\{tunnel="branch"\} 0$/m);
    assert.match(text, /^ashlar_profile_active\{profile="never"\} 0$/m);
    assert.not.match(text, /NaN|undefined/);
  },
  `${FACTORY}\nlane slow\n to-wan 1mbit\ntunnel branch\n number 1\n reference 2\n peer 198.51.100.7`,
);

withApi('of two writes that rest on one version and come together, one fails', async (api, web) => {
  await api('PUT', MAIL, { values: VALUES });
  const headers = { 'if-match': `"${(await api('GET', MAIL)).json.version}"` };
  const patch = (values) => web.client({ headers }).request('PATCH', MAIL, { json: { values } });
  const answers = await Promise.all([patch({ suspend: true }), patch({ description: 'Mine' })]);
  assert.equal(answers.map(({ status }) => status).sort(), [200, 412]);
});

withApi('the commands are listed', async (api) => {
  const { commands } = (await api('GET', '/api/commands')).json;
  assert.equal(commands.find(({ words }) => words === 'trace').methods, ['GET', 'POST']);
});

test('a configuration of 9 MB is given whole', () => {
  const groups = Array.from({ length: 150 }, (_, n) => `group g${n}\n description ${'x'.repeat(60_000)}\n port 1\n`);
  return withWeb({ config: groups.join('') }, async (web) => {
    assert.ok((await web.get('/api/config.txt')).text === (await web.box.exec('show running-config')));
  });
});

test.run();
