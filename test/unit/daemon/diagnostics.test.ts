import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { WAN } from '../../../os/engine/rules.ts';
import { briefTime, spokenTime } from '../../../os/features/layout.ts';
import { SERIAL, TestBox } from '../../support/daemon.ts';
import { loginAs, OFFICE, sendSyn } from './fixtures.ts';

const HIDDEN =
  'filter classified before outgoing\nlevel 5\nprotocol tcp\ntarget-port 7\naction allow\nnotify log,flash\n';
const INBOUND = { source: '198.51.100.7', target: '203.0.113.10' };
const portsOf = async (login, words = '') => (await login.show(`sessions ${words}`)).sessions.map((s) => s.targetPort);
const textsOf = async (login) => (await login.show('log')).map(({ text }) => text);

test('every show command works as text and as JSON', async () => {
  const box = await TestBox.start();
  sendSyn(box);
  const subjects = 'status version sessions filters counters ports macs leds log clock users revisions startup-config';
  for (const subject of subjects.split(' ')) {
    assert.not.match(await box.waitOut(box.exec(`show ${subject}`)), /^$|undefined|NaN|\[object/, subject);
    assert.type(await box.waitOut(box.show(subject)), 'object', subject);
  }
});

test('show version says what Ansible looks for', async () => {
  const box = await TestBox.start({ config: 'hostname office' });
  await box.advance(3_725_000);
  const expected = /Version \d+\.\d+\.\d+\noffice uptime is 1 hour, 2 minutes, 5 seconds\nSerial number 02AA00000001\n/;
  assert.match(await box.exec('show version'), expected);
});

test('times are shown in the configured zone, and stay UTC in JSON', async () => {
  const box = await TestBox.start({ config: 'timezone Pacific/Honolulu' });
  assert.is(await box.exec('show clock'), 'Sunday 2026-01-04 23:00:00 Pacific/Honolulu\n');
  assert.is((await box.show('clock')).time, '2026-01-05T09:00:00.000Z');
});

test('durations carry over at their bounds', () => {
  assert.equal([0, 59_600, 7_440_000, 86_460_000].map(briefTime), ['0s', '1m', '2h4m', '1d']);
  assert.equal([0, 61_000].map(spokenTime), ['0 seconds', '1 minute, 1 second']);
});

test('sessions are counted by protocol, less those of hidden filters, and MACs by side', async () => {
  const box = await TestBox.start({ config: OFFICE + HIDDEN });
  for (const targetPort of [7, 80, 443]) sendSyn(box, { targetPort });
  sendSyn(box, { protocol: 17 });
  sendSyn(box, { protocol: 47 });
  const totals = async (login) => (await login.show('sessions totals')).map((row) => Object.values(row).join(' '));
  assert.equal(await totals(box), ['tcp 3', 'udp 1', 'icmp 0', 'other 1']);
  assert.equal(await totals(await loginAs(box, SERIAL, 'ann')), ['tcp 2', 'udp 1', 'icmp 0', 'other 1']);
  assert.match(await box.exec('show macs'), '1 MAC: 1 on lan, 0 on wan.\n');
});

test('show sessions lists a limited number, says how many more there are, and takes selectors', async () => {
  const box = await TestBox.start();
  for (let i = 0; i < 1200; i++) sendSyn(box, { sourcePort: 10_000 + i });
  sendSyn(box, { source: '2001:db8::10', target: '2001:db8:1::7', targetPort: 443 });
  assert.match(await box.exec('show sessions'), '1201 sessions; 201 more are not shown.');
  assert.is((await portsOf(box, 'filter OUTGOING limit 3')).length, 3);
  const row = /tcp +lan +\[2001:db8::10\]:40000 +wan +\[2001:db8:1::7\]:443 +unanswered +outgoing .*\n1 session\.\n$/;
  assert.match(await box.exec('show sessions host 2001:db8::10'), row);
});

test('show sessions finds by port and protocol, and its pages leave none out', async () => {
  const box = await TestBox.start();
  for (let i = 0; i < 9000; i++)
    sendSyn(box, { source: `203.0.113.${10 + (i % 4)}`, sourcePort: 10_000 + i, targetPort: i % 3000 === 7 ? 25 : 80 });
  const portsIn = async (words) => (await box.show(`sessions ${words}`)).sessions.map((s) => s.sourcePort);
  assert.equal(await portsIn('port smtp protocol tcp'), [10_007, 13_007, 16_007]);
  assert.equal(await portsIn('port 18999'), [18_999]);
  assert.equal(await portsIn('protocol udp'), []);
  assert.equal(await portsIn('port 25 skip 1 limit 1'), [13_007]);
  assert.equal(await portsIn('skip 8191 limit 3'), [18_191, 18_192, 18_193]);
  for (const sourcePort of [18_000, 10_004, 18_000]) sendSyn(box, { sourcePort });
  assert.equal(await portsIn('biggest l 2'), [18_000, 10_004]);
  for (const words of ['biggest', 'limit 0', 'limit 5', 'skip 9500'])
    assert.is((await box.show(`sessions ${words}`)).total, 9000);
});

test("a filter's log line carries its packet as data, and a search finds nothing that is hidden", async () => {
  const box = await TestBox.start({ config: OFFICE + HIDDEN });
  sendSyn(box, { ...INBOUND, targetPort: 25 }, WAN);
  sendSyn(box, { targetPort: 7 });
  await box.settle();
  await box.restart();
  const packet = { from: 'wan', to: 'lan', protocol: 'tcp', ...INBOUND, sourcePort: 40000, targetPort: 25 };
  const [{ verdict }] = await box.show('log last 1 matching DROP :25');
  assert.equal(verdict, { filter: 'default-filter', action: 'drop', ...packet });
  assert.is((await box.show('log matching classified')).length, 1);
  assert.equal(await (await loginAs(box, SERIAL, 'ann')).show('log matching classified'), []);
});

test('a revision can be named by its number, or counted back, but not both', async () => {
  const box = await TestBox.start({ config: 'hostname first' });
  for (const name of ['second', 'third']) await box.configure(`hostname ${name}`);
  assert.is(await box.exec('show revisions changes revision 2'), '-hostname first\n+hostname second\n');
  assert.is(await box.exec('show rollback revision 1'), '-hostname third\n+hostname first\n');
  assert.match(await box.refused('rollback 1 revision 1'), 'not both');
  assert.match(await box.refused('rollback revision 9'), 'Revision 9 is not kept.');
  assert.match(await box.exec('rollback revision 1'), 'revision 4 is the same as 1');
  await box.daemon.stop();
});

test('show revisions changes tells what one commit did, but nothing of an entry that is hidden now', async () => {
  const box = await TestBox.start({ config: OFFICE });
  await box.configure('filter soon-hidden', 'action drop', 'hostname one');
  await box.configure('filter soon-hidden', 'level 5');
  assert.match(await box.exec('show revisions changes 1'), /\+hostname one\n\+filter soon-hidden/);
  assert.is(
    await (await loginAs(box, SERIAL, 'ann')).exec('show revisions changes 1'),
    '-hostname ashlar\n+hostname one\n',
  );
});

test('"recent" figures need no wait', async () => {
  const box = await TestBox.start();
  sendSyn(box);
  await box.advance(5000);
  assert.is((await box.show('leds recent')).power, true);
  assert.is((await box.show('statistics history recent')).times.length, 1);
  assert.equal(
    (await box.show('statistics top 1 recent')).filters.map(({ name }) => name),
    ['outgoing'],
  );
});

test('clear sessions ends just those that it names', async () => {
  const box = await TestBox.start({ config: OFFICE + HIDDEN });
  for (const targetPort of [7, 8, 9, 10, 11]) sendSyn(box, { targetPort, target: `198.51.100.${targetPort}` });
  await box.configure('filter late before outgoing', 'protocol tcp', 'target-port 10', 'action drop');
  const [{ id }] = (await box.show('sessions host 198.51.100.9')).sessions;
  const steps = { 'filter classified': 7, 'host 198.51.100.8': 8, [`${id} `]: 9, denied: 10, all: 11 };
  for (const [words, port] of Object.entries(steps)) {
    assert.is(await box.exec(`clear sessions ${words}`), 'Ended 1 session.\n');
    assert.not((await portsOf(box)).includes(port), words);
  }
});

test('a hidden filter shows in no session, count, log line or alert, even once it is deleted', async () => {
  const box = await TestBox.start({ config: OFFICE + HIDDEN });
  const ann = await loginAs(box, SERIAL, 'ann');
  for (const targetPort of [7, 80]) sendSyn(box, { targetPort });
  await box.settle();
  const everything = ['show status', 'show sessions', 'show filters', 'show log', 'show startup-config'];
  assert.match(await box.exec('show status'), /Alert: +since .*: classified: allow tcp/);
  for (const change of [['hostname same'], ['no filter classified', 'no filter outgoing']]) {
    await box.configure(...change);
    assert.not.match(await ann.exec(...everything), 'classified');
    assert.equal(await portsOf(ann), [80]);
    const [hidden, absent] = [
      await ann.refused('clear sessions filter classified'),
      await ann.refused('clear sessions filter absent'),
    ];
    assert.is(hidden.replace('classified', 'absent'), absent);
  }
  await ann.exec('clear sessions denied', 'clear sessions all', 'clear log');
  assert.equal(await portsOf(box), [7]);
  assert.match(await box.exec('show log'), 'classified');
});

test('a refused packet is counted, logged and blinks the light, and clear counters forgets it', async () => {
  const box = await TestBox.start();
  sendSyn(box, { ...INBOUND, targetPort: 25 }, WAN);
  await box.settle();
  assert.is((await textsOf(box)).at(-1), 'default-filter: drop tcp from wan 198.51.100.7:40000 to lan 203.0.113.10:25');
  assert.is((await box.waitOut(box.show('leds'))).alertLight, 'blink');
  await box.advance(1000);
  assert.is((await box.waitOut(box.show('leds'))).alertLight, 'off');
  assert.is((await box.show('filters')).at(-1).matches, 1);
  await box.exec('clear counters');
  assert.equal([(await box.show('filters')).at(-1).matches, await box.show('counters nonzero')], [0, []]);
});

test('end-log logs the size of a session when it ends', async () => {
  const box = await TestBox.start({ config: 'filter out\naction allow\nend-log' });
  sendSyn(box);
  await box.advance(60_000);
  assert.match((await textsOf(box)).at(-1), /^out: ended tcp from lan .*, 54 bytes sent and 0 received$/);
});

test('the alert flashes until it is cleared, through restarts', async () => {
  const box = await TestBox.start();
  box.forwarding.announce({ kind: 'table-full' });
  await box.restart();
  assert.equal((await box.show('status')).alert, {
    since: '2026-01-05T09:00:00.000Z',
    cause: 'The session table is full',
  });
  await box.exec('clear alert');
  await box.restart();
  assert.is((await box.show('status')).alert, null);
});

test('a flood is bounded, and pushes no commit out of the log, which outlasts a restart', async () => {
  const box = await TestBox.start();
  await box.configure('hostname other');
  for (let i = 0; i < 5000; i++) {
    if (i % 100 === 0) await box.advance(10_000);
    box.appliance.log.write('filter', `flood ${i}`, { targets: ['log'] });
  }
  await box.restart();
  const texts = await textsOf(box);
  assert.equal(texts.slice(1, 3), ['Configuration committed as revision 2 by (owner) (local)', 'flood 4000']);
  assert.is(texts.filter((text) => text.startsWith('flood')).length, 1000);
});

test('a log file that holds something else does not stop the start', async () => {
  const box = await TestBox.start();
  await box.daemon.stop();
  const contents = {
    'log-event': '{"version":1,"data":[null,7,{}]}',
    'log-config': '{"ver',
    alert: '{"version":1,"data":3}',
  };
  for (const [name, content] of Object.entries(contents))
    writeFileSync(join(box.stateFolder, `data/${name}.json`), content);
  await box.startAgain();
  assert.match(await box.exec('show status', 'show log'), /log-config.json is ignored.*started/s);
});

test('a log line stays one line of plain text, and "log KIND none" drops its kind', async () => {
  const box = await TestBox.start({ config: 'log dhcp-ok none' });
  box.appliance.log.write('dhcp-bad', 'name \x1b[2J\r\nforged');
  box.appliance.log.write('dhcp-ok', 'unwanted');
  assert.is(await box.exec('show log last 1'), '2026-01-05 09:00:00 dhcp-bad: name \\u001b[2J\\u000d\\u000aforged\n');
});

test('show log follow prints lines as they come, until Ctrl-C or the loss of the right', async () => {
  const box = await TestBox.start({ config: OFFICE });
  const [admin, ann] = [await loginAs(box, SERIAL, 'admin'), await loginAs(box, SERIAL, 'ann')];
  const following = [admin, ann].map((login) => login.type('show log follow'));
  await box.settle();
  box.appliance.log.write('event', 'first');
  await box.configure('user ann', 'no edit');
  box.appliance.log.write('event', 'second');
  await box.settle();
  admin.conversation.interrupt();
  const [all, part] = await Promise.all(following);
  assert.match(all.output, /first\n.*second\n$/s);
  assert.match(part.output, /first\n.*You may no longer view the log/s);
  assert.not.match(part.output, 'second');
});

test('clear counters leaves the counts of filters that the user may not view', async () => {
  const box = await TestBox.start({ config: OFFICE + HIDDEN });
  sendSyn(box, { targetPort: 7 });
  sendSyn(box);
  await (await loginAs(box, SERIAL, 'ann')).exec('clear counters');
  const counted = (await box.show('filters')).filter(({ matches }) => matches > 0).map(({ name }) => name);
  assert.equal(counted, ['classified']);
  assert.equal(
    (await box.show('filters counts')).find(({ matches }) => matches > 0),
    { name: 'classified', matches: 1, packets: 1, bytes: 54 },
  );
  assert.not.match(await (await loginAs(box, SERIAL, 'ann')).exec('show filters counts'), 'classified');
});

test('the short forms that scripts use keep their meaning beside newer commands', async () => {
  const box = await TestBox.start();
  assert.is(await box.exec('sh t'), await box.exec('show tunnels'));
  for (const word of ['tr', 'trac']) assert.match(await box.conversation.help(`${word} `), 'HOST');
  assert.match(await box.conversation.help('trace '), 'from');
});

test('show nics also lists those that are no port', async () => {
  const box = await TestBox.start({ nics: ['wan0', 'spare0', 'lan0'] });
  assert.equal(await box.show('nics'), [
    { name: 'wan0', side: 'wan' },
    { name: 'spare0' },
    { name: 'lan0', side: 'lan' },
  ]);
});

test('a search that finds nothing does not call the log empty', async () => {
  const box = await TestBox.start();
  assert.is(await box.exec('show log matching zebra'), 'No line of the log holds those words.\n');
});

test.run();
