// The test stands in for the services process, on its link to a whole daemon, and asks for more than it should get.
import { Duplex, PassThrough } from 'node:stream';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { INNER, LAN, SELF, WAN } from '../../../os/engine/rules.ts';
import { tokens } from '../../../os/features/web/tokens.ts';
import { answerServices } from '../../../os/runtime/services-requests.ts';
import { DAEMON_LIMITS, Link } from '../../../os/services/link.ts';
import { formatMac } from '../../../os/wire/address.ts';
import { DESK_METHODS } from '../../../shell/tree/desk/desk.ts';
import { frameOf, tcp } from '../engine/packets.ts';
import { ROUTER, withOffice } from '../routing/office.ts';

const CONFIG = [
  ROUTER,
  'filter manage; to self; action allow; timeout initial 1d',
  'filter classified; level 2; action drop; description TOP-SECRET',
  'email; server 203.0.113.1; smtp-password TOP-SECRET',
  'user admin; password admin-secret',
  'user nobody; view none; edit none',
  'user viewer; password viewer-secret; view 1',
];
const AT_DESK = { way: 'http', side: 'lan', address: '10.0.0.2', port: 4000, localPort: 80 };
const OUTSIDE = { ...AT_DESK, side: 'wan', address: '203.0.113.1' };
const password = (user) => ({ kind: 'password', user, password: `${user}-secret` });

const SECRETS = /.{0,80}(?:TOP-SECRET|classified|\$scrypt\$ln=14|PRIVATE KEY).{0,80}/g;

const REQUESTS = {
  open: ['gate.login', 'gate.knowsKey', 'languages.offer', 'languages.read'],
  ofLogin: ['shell.run', 'shell.help', 'shell.complete', 'shell.finish', 'desk.call'],
  silent: ['gate.cameBy', 'shell.interrupt', 'shell.close'],
};

function standingIn(name, use) {
  test(name, () =>
    withOffice(CONFIG, async (office, box) => {
      const [there, back] = [new PassThrough(), new PassThrough()];
      const daemons = new Link(Duplex.from({ readable: there, writable: back }), DAEMON_LIMITS);
      const [handle, names] = [daemons.handle.bind(daemons), []];
      daemons.handle = (handlers) => {
        names.push(...Object.keys(handlers));
        handle(handlers);
      };
      answerServices(daemons, box.services.options);
      const link = new Link(Duplex.from({ readable: back, writable: there }));
      let [heard, lastId] = ['', 0];
      back.on('data', (text) => (heard += text));
      link.handle({ 'screen.print': () => {}, 'screen.ask': () => 'yes' });
      const ask = (request, argument) => box.waitOut(link.call(request, argument).catch((error) => error));
      const logIn = async (origin, proof) => {
        const standing = await ask('gate.login', { id: ++lastId, origin, proof });
        return standing && !(standing instanceof Error) ? lastId : undefined;
      };
      await office.send(LAN, '10.0.0.2', tcp('10.0.0.2:4000', '10.0.0.1:80'));
      await office.send(WAN, '203.0.113.1', tcp('203.0.113.1:4000', '203.0.113.2:80'));
      const stored = () => box.exec('show running-config', 'show revisions', 'show tokens', 'show certificate');
      await use({ box, names, ask, logIn, stored, heard: () => heard });
      assert.equal(box.told, []);
    }),
  );
}

standingIn('these are all the requests that the daemon answers', ({ names }) => {
  assert.equal(names.sort(), Object.values(REQUESTS).flat().sort());
});

standingIn('a login needs a connection that the engine has seen, from that host and side', async ({ box, logIn }) => {
  const lies = [{ address: '10.0.0.3' }, { port: 4001 }, { localPort: 443 }, { side: 'tunnel' }, { address: '::1' }];
  for (const lie of lies) assert.not.ok(await logIn({ ...AT_DESK, ...lie }, password('admin')), JSON.stringify(lie));
  assert.not.ok(await logIn({ ...OUTSIDE, side: 'lan' }, password('admin')));
  assert.not.ok(await logIn(OUTSIDE, password('admin')), 'login-from');
  for (const way of ['local', 'serial']) assert.not.ok(await logIn({ ...AT_DESK, way }, { kind: 'none' }));

  await box.configure('filter own', 'from self', 'action allow', 'timeout initial 1d');
  const macs = { fromMac: formatMac(INNER.hostMac), toMac: formatMac(INNER.gatewayMac) };
  box.forwarding.receive(SELF, frameOf(tcp('169.254.0.11:80', '10.0.0.3:4000', 'S', macs)));
  assert.not.ok(await logIn({ ...AT_DESK, address: '10.0.0.3' }, password('admin')), 'one that it opened itself');
  assert.ok(await logIn(AT_DESK, password('admin')));
  assert.match(await box.exec('show log'), 'the engine knows no such connection');
});

standingIn('with no credentials, no request changes or shows anything', async ({ box, ask, logIn, stored, heard }) => {
  const [token] = /ashlar_\w+/.exec(await box.exec('token create robot user admin'));
  const [{ hash }] = box.appliance.running(tokens).all();
  const before = await stored();
  const proofs = [
    ...[{ kind: 'none' }, { kind: 'key', user: 'admin', key: '' }, { kind: 'token', token: hash }, { kind: 'local' }],
    ...[password('nobody'), password('(owner)'), { ...password('admin'), password: { length: 0 } }],
  ];
  for (const proof of proofs) assert.not.ok(await logIn(AT_DESK, proof), JSON.stringify(proof));
  assert.not.ok(await logIn({ ...AT_DESK, way: 'telnet' }, { kind: 'token', token }), 'a token is for the API');
  // The owner's own login is open meanwhile, on another link.
  for (const id of [0, 1, 2, null, undefined, '__proto__']) {
    const line = { id, line: 'show running-config', port: 1, localPort: 1 };
    for (const name of REQUESTS.ofLogin) assert.instance(await ask(name, line), Error);
    for (const method of DESK_METHODS) assert.instance(await ask('desk.call', { id, method, argument: {} }), Error);
    for (const name of REQUESTS.silent) await ask(name, name.startsWith('gate') ? line : id);
  }
  assert.is(await ask('gate.knowsKey', { origin: AT_DESK, user: 'admin', key: '' }), false);
  assert.equal(await ask('languages.offer'), { chosen: 'auto', stamps: { en: '', de: '' } });
  for (const tag of ['../tokens', '../../ssh-host-key', '__proto__'])
    assert.is(await ask('languages.read', tag), undefined);
  assert.instance(await ask('constructor'), Error);
  assert.is(await stored(), before);
  assert.equal(heard().match(SECRETS), null);
});

standingIn("a viewer's login gives no more than viewing, by the shell or the desk", async (standIn) => {
  const { box, ask, logIn, stored, heard } = standIn;
  const before = await stored();
  const id = await logIn(AT_DESK, password('viewer'));
  const desk = (method, argument) => ask('desk.call', { id, method, argument });
  const deeds = [
    ...[['factory-reset'], ['rollback'], ['restore', `${box.stateFolder}/revisions/00000001.cfg`], ['reload']],
    ...[['token create', 'mine user admin'], ['certificate renew'], ['language remove', 'de'], ['clear log']],
    ...[['clock set', '2030-01-01 10:00'], ['upgrade'], ['capture', 'wan count 1'], ['test email']],
  ];
  for (const [words, argument = ''] of deeds) {
    assert.is((await ask('shell.run', { id, line: `${words} ${argument}` })).failed, true, words);
    assert.match((await desk('run', { words, argument, answers: ['yes'] })).state, /forbidden|failed/, words);
  }
  for (const line of [
    'show running-config all',
    'show filters',
    'show log',
    'configure terminal',
    'user viewer',
    'edit 1-8',
    'end',
  ]) {
    await ask('shell.run', { id, line });
  }
  for (const name of ['shell.help', 'shell.complete']) await ask(name, { id, line: 'show sessions filter ' });
  const changes = [{ does: 'set', kind: 'user', name: 'viewer', values: { edit: '1-8' } }];
  for (const method of ['preview', 'commit'])
    assert.is((await desk(method, { changes, force: true })).state, 'forbidden');
  for (const kind of ['filter', 'email', 'user']) await desk('list', { kind });
  for (const entry of [{ kind: 'email' }, { kind: 'user', name: 'admin' }]) await desk('read', entry);
  for (const method of ['standing', 'outline']) await desk(method);
  for (const method of ['close', 'constructor', '__proto__']) assert.instance(await desk(method), Error);
  assert.is(await stored(), before);
  assert.match(heard(), 'outgoing');
  assert.equal(heard().match(SECRETS), null);
});

standingIn(
  "one login cannot reach another's command, and even admin's reaches no file of the host",
  async (standIn) => {
    const { box, ask, logIn, heard } = standIn;
    const [admin, viewer] = [await logIn(AT_DESK, password('admin')), await logIn(AT_DESK, password('viewer'))];
    const desk = (id, method, argument) => ask('desk.call', { id, method, argument });
    const { job } = await desk(admin, 'run', { words: 'restore', hasFile: true });
    assert.is(await desk(viewer, 'feed', { job, piece: '' }), false);
    for (const method of ['follow', 'stop']) assert.is((await desk(viewer, method, { job })).state, 'missing');
    await desk(admin, 'stop', { job });
    const file = `${box.stateFolder}/data/certificate.json`;
    for (const words of ['restore', 'certificate install', 'language install']) {
      assert.match((await desk(admin, 'run', { words, argument: file })).errors[0], 'Only "ashlar shell"');
    }
    assert.match(
      (await desk(admin, 'run', { words: 'capture', argument: `wan file ${file}.new` })).errors[0],
      'ashlar',
    );
    await ask('shell.close', admin);
    assert.instance(await desk(admin, 'standing'), Error);
    assert.not.match(heard(), 'PRIVATE');
  },
);

standingIn('a read-only token cannot commit, or make a better token', async ({ box, ask, logIn, stored }) => {
  const [token] = /ashlar_\w+/.exec(await box.exec('token create robot user admin read-only'));
  const id = await logIn(AT_DESK, { kind: 'token', token });
  await ask('desk.call', { id, method: 'standing' });
  const before = await stored();
  for (const line of ['token create better', 'token revoke robot', 'factory-reset', 'configure terminal']) {
    assert.instance(await ask('shell.run', { id, line }), Error, line);
  }
  for (const words of ['token revoke', 'token create', 'confirm']) {
    const call = { words, argument: 'robot' };
    assert.is((await ask('desk.call', { id, method: 'run', argument: call })).state, 'forbidden', words);
  }
  assert.is(await stored(), before);
  await box.exec('token revoke robot user admin');
  assert.instance(await ask('desk.call', { id, method: 'standing' }), Error);
});

test.run();
