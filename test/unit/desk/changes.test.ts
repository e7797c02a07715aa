// Changes given as data, against the real daemon.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FACTORY, TELNET, TestBox } from '../../support/daemon.ts';

const HTTP = { ...TELNET, way: 'http', localPort: 80 } as const;
const set = (kind, name, values, more = {}) => ({ does: 'set', kind, name, values, ...more });
const MAIL = set('filter', 'mail', { from: ['wan'], protocol: 'tcp', targetPort: ['smtp'], action: 'allow' });

function withBox(name, config, body) {
  test(name, async () => {
    const box = await TestBox.start({ config });
    await body(box.conversation.desk, box).finally(() => box.daemon.stop());
  });
}

withBox('a preview changes nothing, and a commit does what it showed', '', async (desk) => {
  const preview = await desk.preview({ changes: [MAIL] });
  assert.is(preview.state, 'ready');
  assert.equal(preview.lines, ['filter mail', ' from wan', ' protocol tcp', ' target-port 25', ' action allow']);
  assert.is(await desk.read(MAIL), undefined);
  const { state, diff } = await desk.commit({ changes: [MAIL] });
  assert.equal([state, diff], ['committed', preview.diff]);
  const { values, changed } = await desk.read({ kind: 'filter', name: 'MAIL' });
  assert.equal([values.targetPort, values.to, values.quick, values.level], [['25'], [], false, 1]);
  assert.equal(changed, ['from', 'protocol', 'targetPort', 'action']);
  assert.is((await desk.commit({ changes: [MAIL] })).state, 'unchanged');
});

withBox('typing the lines of a change gives the same configuration', FACTORY, async (desk, box) => {
  const typist = await TestBox.start({ config: FACTORY });
  const rounds = [
    [
      set('stealth', undefined, { forward: false, broadcasts: false }),
      set('profile', 'late', { hours: ['mon 9-17', 'tue 1-2'], description: ' "odd" ? ' }),
      set('filter', 'outgoing', {}, { before: 'manage-from-lan' }),
      set('profile', 'second', {}),
      set('service telnet', undefined, { serviceTelnet: false }),
      set('access dhcp', undefined, { accessDhcp: 3 }),
      set('dns server', undefined, { dnsServer: ['192.0.2.53'] }),
      { does: 'add', kind: 'filter', name: 'web-in', values: { targetPort: ['8080', '8443'] } },
    ],
    [
      set('stealth', undefined, { forward: null, broadcasts: true }),
      { does: 'remove', kind: 'profile', name: 'late', values: { hours: ['tue 1-2'] } },
      { does: 'remove', kind: 'filter', name: 'web-in', values: { targetPort: '80' } },
      { does: 'delete', kind: 'service telnet' },
      { does: 'delete', kind: 'dns server' },
      { does: 'rename', kind: 'profile', name: 'late', to: 'early' },
      { does: 'delete', kind: 'filter', name: 'smtp-in' },
      set('filter', 'outgoing', { action: 'reject' }, { replace: true }),
      set('profile', 'early', { hours: 'sat 1-2\r\nsun 3-4\r\n' }),
    ],
  ];
  for (const changes of rounds) {
    const { state, lines, faults } = await desk.commit({ changes });
    assert.equal([state, faults], ['committed', []]);
    await typist.configure(...lines);
    assert.is(await box.exec('show running-config'), await typist.exec('show running-config'));
  }
  assert.is((await desk.read({ kind: 'profile', name: 'early' })).values.description, ' "odd" ? ');
  await typist.daemon.stop();
});

withBox('every bad field is named at once, and nothing is applied', '', async (desk) => {
  const bad = set('filter', 'bad', { targetPort: 'smpt', quick: 'yes', sorce: 'any', description: 'a\nno filter x' });
  const { state, faults } = await desk.commit({ changes: [MAIL, bad, set('filter', 'two words', {})] });
  assert.is(state, 'invalid');
  assert.equal(faults.map(({ change, setting }) => `${change} ${setting}`).sort(), [
    '1 action',
    '1 description',
    '1 quick',
    '1 sorce',
    '1 targetPort',
    '2 name',
  ]);
  assert.match(faults.find(({ setting }) => setting === 'targetPort').message, 'Did you mean "smtp"?');
  assert.is(await desk.read(MAIL), undefined);
});

withBox('a fault that only the whole configuration shows is put beside its field', '', async (desk) => {
  const { faults } = await desk.commit({ changes: [set('filter', 'f', { action: 'drop', source: '@gone' })] });
  assert.equal(faults, [{ message: 'There is no group named "gone".', change: 0, setting: 'source' }]);
});

withBox('a misspelt field of the request refuses it', '', async (desk) => {
  const { state, faults } = await desk.commit({ changes: [{ ...MAIL, befor: 'x' }] });
  assert.equal(
    [state, faults[0].message],
    ['invalid', '"changes[0].befor" is not a field here. Did you mean "before"?'],
  );
  for (const junk of [null, 7, { changes: [null] }, { changes: [{ does: 'constructor' }] }]) {
    assert.is((await desk.commit(junk)).state, 'invalid');
  }
});

withBox("a stale version is refused, and another entry's change is no conflict", FACTORY, async (desk, box) => {
  const { version } = await desk.read({ kind: 'filter', name: 'web-in' });
  const change = (port) => ({ changes: [set('filter', 'web-in', { targetPort: port }, { ifVersion: version })] });
  await box.configure('filter smtp-in', 'no suspend');
  const outcomes = await Promise.all([desk.commit(change('81')), desk.commit(change('82'))]);
  assert.equal(
    outcomes.map(({ state }) => state),
    ['committed', 'conflict'],
  );
  assert.is((await desk.commit(change('83'))).state, 'conflict');
  assert.is((await desk.commit({ changes: [set('filter', 'web-in', {}, { ifVersion: null })] })).state, 'conflict');
});

withBox('a password is literal, is never given back, and outlasts an empty field', '', async (desk, box) => {
  const password = '"quoted" ';
  const { lines, diff } = await desk.commit({ changes: [set('user', 'admin', { password })] });
  assert.equal(lines, ['user admin', ' password ...']);
  assert.not.match(diff.join(), 'quoted');
  const { values } = await desk.read({ kind: 'user', name: 'admin' });
  assert.not('password' in values);
  await desk.commit({ changes: [set('user', 'admin', { password: '', view: '1-8', edit: '1-8' }, { replace: true })] });
  assert.ok(await box.login(HTTP, 'admin', password));
});

withBox('only a change that might cut its author off becomes a trial', FACTORY, async (_, box) => {
  const { desk } = (await box.connect(HTTP)).conversation;
  const guarded = (change) => desk.commit({ changes: [change], ifRiskyConfirmWithinMs: 60_000 });
  assert.is((await guarded(MAIL)).undoInMs, undefined);
  const off = set('service http', undefined, { serviceHttp: false });
  assert.match((await desk.commit({ changes: [off] })).faults[0].message, 'would lock you out');
  for (const change of [
    off,
    set('user', 'nobody', { edit: [] }),
    set('subnet', 's', { side: 'lan', address: '10.0.0.1/24' }),
  ]) {
    const before = await box.exec('show running-config');
    assert.is((await guarded(change)).undoInMs, 60_000);
    await box.advance(60_000);
    assert.is(await box.exec('show running-config'), before);
  }
});

const TENANT = `
user ann
 password her password
 view 1
 edit 2
group hidden-group
 level 3
 address 10.9.9.9
filter theirs
 action drop
filter hidden-filter
 level 3
 action drop
filter hers
 level 2
 source @hidden-group
 action allow
`;

withBox('what a user may not view is missing, and survives their replacing an entry', TENANT, async (_, box) => {
  const { desk } = (await box.login(HTTP, 'ann', 'her password')).conversation;
  const list = await desk.list({ kind: 'filter' });
  assert.equal(
    list.entries.map(({ name, position, mayEdit, withheld }) => [name, position, mayEdit, withheld]),
    [
      ['theirs', 0, false, []],
      ['hers', 1, true, ['source']],
    ],
  );
  assert.not.match(JSON.stringify([list, await desk.list({ kind: 'user' })]), /hidden-|scrypt/);
  assert.is((await desk.list({ kind: 'filter', search: 'hidden' })).total, 0);
  const stateOf = async (change) => (await desk.commit({ changes: [change] })).state;
  assert.is(await stateOf({ does: 'delete', kind: 'filter', name: 'hidden-filter' }), 'missing');
  assert.is(await stateOf({ does: 'delete', kind: 'filter', name: 'theirs' }), 'forbidden');
  assert.is(await stateOf(set('filter', 'hers', {}, { before: 'theirs' })), 'forbidden');
  assert.is(await stateOf(set('hostname', undefined, { hostname: 'mine' })), 'forbidden');
  assert.is(await stateOf(set('filter', 'hers', { action: 'reject' }, { replace: true })), 'committed');
  assert.match(await box.exec('show running-config'), 'filter hers\n level 2\n source @hidden-group\n action reject');
});

withBox('a list is searched and paged, and tells which entries are in profile', FACTORY, async (desk, box) => {
  await box.configure('filter web-in', 'profile never');
  const { total, entries } = await desk.list({ kind: 'filter', search: 'FROM wan tcp', having: 'quick', offset: 1 });
  assert.is(total, 2);
  assert.equal(
    entries.map(({ name, previous, next, inProfile }) => [name, previous, next, inProfile]),
    [['web-in', 'smtp-in', 'realaudio-in', false]],
  );
  assert.is(await desk.list({ kind: 'nothing' }), undefined);
});

withBox('thousands of changes leave room for other work, and their faults are bounded', '', async (desk) => {
  const changes = Array.from({ length: 5000 }, (_, i) => set('filter', `f${i}`, { action: 'drop' }));
  const wrong = set('filter', 'last', Object.fromEntries(changes.map(({ name }) => [name, 1])));
  let hadTurn = false;
  setImmediate(() => {
    hadTurn = true;
  });
  const { faults } = await desk.preview({ changes: [...changes, wrong] });
  assert.ok(hadTurn);
  assert.ok(faults.length >= 100 && faults.length < 200, `${faults.length} faults`);
});

withBox('of two new entries with one name that come together, one is refused', '', async (desk) => {
  const make = (values) => desk.commit({ changes: [set('filter', 'twin', values, { ifVersion: null })] });
  const outcomes = await Promise.all([make({ action: 'drop' }), make({ action: 'drop', targetPort: 25 })]);
  assert.equal(outcomes.map(({ state }) => state).sort(), ['committed', 'conflict']);
});

test.run();
