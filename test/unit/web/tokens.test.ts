// API tokens, from the shell that makes them to the requests that carry them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FACTORY, TELNET } from '../../support/daemon.ts';
import { until } from '../../support/namespaces.ts';
import { WAN_HOST, withWeb } from '../../support/web.ts';

const USERS = `${FACTORY}
user admin
 password open sesame
user ann
 password her secret
 edit 1
user robot
 edit 1
 level 2
`;

function withTokens(name, body) {
  test(name, () =>
    withWeb({ config: USERS }, (web) => {
      const bearing = (token, options = {}) =>
        web.client({ ...options, headers: { authorization: `Bearer ${token}` } });
      const make = async (words) => {
        const { token } = JSON.parse(await web.box.exec(`token create ${words} | json`));
        return Object.assign(bearing(token), { token });
      };
      return body({ web, box: web.box, make, bearing });
    }),
  );
}

const whoIs = async (client) => (await client.get('/api')).json.user;
const rename = (client, hostname) => client.request('PUT', '/api/config/hostname', { json: { values: { hostname } } });

withTokens(
  'a token acts as its user, from where they may, and only its hash is kept',
  async ({ box, make, bearing }) => {
    const robot = await make('backup user robot');
    assert.is((await rename(robot, 'renamed')).status, 200);
    assert.equal([await whoIs(robot), (await box.show('revisions'))[0].user], ['robot', 'robot']);
    assert.is(await whoIs(bearing(robot.token, { from: WAN_HOST })), undefined);
    assert.is((await bearing(`${robot.token}0`).get('/api')).status, 401);
    assert.is((await robot.get('/config/filter')).status, 303);
    const log = await box.exec('show log');
    assert.is(log.match(/Login by robot/g).length, 1);
    assert.match(log, 'Failed login with a token (http 192.0.2.2)');
    const stored = readFileSync(join(box.stateFolder, 'data/tokens.json'), 'utf8');
    assert.is(JSON.parse(stored).version, 1);
    for (const text of [stored, log, await box.exec('show tokens | json')])
      assert.not.match(text, robot.token.slice(7));
    assert.ok((await box.show('tokens'))[0].lastUsed);
  },
);

withTokens('a read-only token views, and can change nothing', async ({ box, make }) => {
  const watcher = await make('watch user admin read-only');
  assert.is((await watcher.get('/metrics')).status, 200);
  assert.is((await rename(watcher, 'renamed')).status, 403);
  await box.exec('configure terminal', 'hostname tried', 'commit confirmed', 'end');
  for (const command of ['confirm', 'clear/log', 'token/create?argument=more', 'token/revoke?argument=watch']) {
    assert.is((await watcher.request('POST', `/api/commands/${command}`)).status, 403, command);
  }
});

withTokens('a revoked token ends at once, and no rollback or restart brings it back', async ({ web, box, make }) => {
  const [old, kept] = [await make('old user robot'), await make('kept user robot')];
  const stream = old.get('/api/commands/show/log/follow?stream');
  await until('the login', async () => (await box.show('users')).length > 1);
  await box.configure('hostname later');
  await box.exec('token revoke OLD user robot');
  assert.match((await stream).text, '"error"');
  await box.exec('rollback');
  assert.equal([await whoIs(old), await whoIs(kept)], [undefined, 'robot']);
  await box.restart();
  assert.equal([await whoIs(old), await whoIs(kept), await whoIs(web)], [undefined, 'robot', undefined]);
});

withTokens('a token follows a renamed user, and goes with a deleted one for good', async ({ box, make }) => {
  const robot = await make('backup user robot');
  await box.configure('rename user robot droid');
  assert.equal([await whoIs(robot), (await box.show('tokens'))[0].user], ['droid', 'droid']);
  await box.configure('no user droid');
  await box.exec('rollback');
  assert.equal([await whoIs(robot), await box.show('tokens')], [undefined, []]);
});

withTokens('a token expires, and a factory reset erases all', async ({ box, make }) => {
  const [brief, lasting] = [await make('brief user admin expires 1h'), await make('lasting user admin')];
  assert.is(await whoIs(brief), 'admin');
  box.clock.skip(3_600_000);
  assert.equal([await whoIs(brief), await whoIs(lasting)], [undefined, 'admin']);
  await box.exec('factory-reset', 'yes');
  assert.is(await whoIs(lasting), undefined);
});

withTokens("users manage their own tokens, and not their betters'", async ({ box, make }) => {
  const [admin] = [await make('root user admin'), await make('hidden user robot')];
  const ann = await box.login(TELNET, 'ann', 'her secret');
  assert.match(await ann.exec('token create mine'), /^ashlar_[0-9a-f]{48}$/m);
  assert.match(await ann.refused('token create MINE'), 'already has a token');
  assert.match(await ann.refused('token create sly user admin'), 'You may not');
  assert.match(await ann.refused('token revoke root user admin'), 'You may not');
  assert.match(await ann.refused('token create sly user robot'), 'no user');
  assert.not.match(await ann.exec('show tokens', 'show log'), /hidden|robot/);
  assert.match(await box.refused('token create loose'), 'Say whose token');
  assert.match((await admin.request('POST', '/api/commands/token/create?argument=heir')).json.message, 'cannot make');
  assert.is((await admin.request('POST', '/api/commands/token/revoke?argument=root')).json.data.name, 'root');
  assert.is(await whoIs(admin), undefined);
});

withTokens('a token cannot lock itself out unawares', async ({ box, make }) => {
  await box.configure('user robot', 'level 1');
  const robot = await make('backup user robot');
  const json = { values: { loginFrom: 'serial' } };
  assert.match((await robot.request('PATCH', '/api/config/user/robot', { json })).json.message, 'lock you out');
});

withTokens('an expired token stays so when the clock falls back', async ({ box, make }) => {
  await box.exec('clock set 2031-06-01 12:00');
  const [brief, lasting] = [await make('brief user admin expires 1h'), await make('lasting user admin')];
  box.clock.skip(3_600_000);
  await box.exec('clock set 2030-01-01 12:00');
  assert.equal([await whoIs(brief), await whoIs(lasting)], [undefined, 'admin']);
});

test("a token that gives admin the first password does not become admin's", () =>
  withWeb({ config: `${FACTORY}\nuser robot\n edit 1\n` }, async (web) => {
    const { token } = JSON.parse(await web.box.exec('token create job user robot | json'));
    const robot = web.client({ headers: { authorization: `Bearer ${token}` } });
    const answers = ['wall', 'open sesame', 'open sesame', 'yes', 'yes', 'yes'];
    assert.is((await robot.request('POST', '/api/commands/setup', { json: { answers } })).status, 200);
    assert.is(await whoIs(robot), 'robot');
  }));

const DEMOTIONS = {
  'is deleted': ['no user ann'],
  'loses a level that it has': ['user ann', 'edit 2'],
  'may log in from nowhere': ['user ann', 'login-from none'],
  'lacks a level that its user gains': ['user robot', 'edit 1,3'],
  'may no longer edit its user': ['user robot', 'level 3'],
};

async function madeByAnn({ box, bearing }) {
  await box.configure('user robot', 'level 1');
  const ann = await box.login(TELNET, 'ann', 'her secret');
  const said = await ann.exec('token create anns user robot');
  assert.match(said, 'lasts only while ann may edit user robot');
  return bearing(/^ashlar_\w+$/m.exec(said)[0]);
}

for (const [fate, lines] of Object.entries(DEMOTIONS)) {
  withTokens(`a token for another user ends for good when its maker ${fate}`, async (rig) => {
    const { box, make } = rig;
    const [anns, owners] = [await madeByAnn(rig), await make('owners user robot')];
    const stream = anns.get('/api/commands/show/log/follow?stream');
    await until('the login', async () => (await box.show('users')).some(({ user }) => user === 'robot'));
    await box.configure(...lines);
    assert.match((await stream).text, '"error"');
    assert.match(await box.exec('show log'), 'Token anns of robot revoked, as its maker');
    await box.exec('rollback');
    assert.equal([await whoIs(anns), await whoIs(owners)], [undefined, 'robot']);
  });
}

withTokens("a token outlasts its maker's new name and password, and knows its maker after a restart", async (rig) => {
  const { box } = rig;
  const anns = await madeByAnn(rig);
  assert.is(await whoIs(anns), 'robot');
  await box.configure('rename user ann anne', 'user anne', 'password another secret');
  await box.restart();
  assert.is(await whoIs(anns), 'robot');
  assert.is((await box.show('tokens')).find(({ name }) => name === 'anns').maker, 'anne');
  const { message } = (await anns.request('DELETE', '/api/config/user/anne')).json;
  assert.match(message, /your token would end.*not come back after a trial/);
  await box.configure('no user anne');
  assert.is(await whoIs(anns), undefined);
});

withTokens('a program cannot take away the name that it calls, unawares', async ({ web, make }) => {
  const { token } = await make('root user admin');
  const byName = web.client({ headers: { authorization: `Bearer ${token}`, host: 'ashlar', origin: undefined } });
  assert.match((await rename(byName, 'wall')).json.message, 'no longer answer to the name ashlar');
});

test.run();
