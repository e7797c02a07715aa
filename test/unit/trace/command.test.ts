// `trace` in the shell of a whole daemon, and offline.
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { traceFile } from '../../../shell/cli/host/trace.ts';
import { FACTORY, TELNET, TestBox } from '../../support/daemon.ts';
import { ASHLAR, runOnMachine } from '../../support/namespaces.ts';
import { configurationOf } from '../../support/shell.ts';
import { LAN, LAN_MAC, PC_MAC } from '../engine/box.ts';
import { frameOf, udp } from '../engine/packets.ts';

const example = (name) => readFileSync(`etc/examples/${name}.cfg`, 'utf8').replace(/^end$/m, '');
const NAT = example('private-nat');
const MAIL = 'trace from wan tcp 198.51.100.7 40000 203.0.113.2 smtp';

const withBox = (config, use) => async () => {
  const box = await TestBox.start({ config });
  await use(box).finally(() => box.daemon.stop());
};
const offline = async (text, words) => traceFile(await configurationOf(text), words);
const entriesOf = ({ steps }) => steps.map(({ step, entry }) => [step, entry?.kind, entry?.name].join(' ').trim());

test(
  'each step names its entry, and the result comes last',
  withBox(NAT, async (box) => {
    assert.equal((await box.exec(MAIL)).split('\n'), [
      'Packet:    tcp from wan, 198.51.100.7:40000 > 203.0.113.2:25',
      'Kind:      for the appliance, at its address in subnet outside',
      'Port map:  portmap mail makes the target 10.0.0.2:25; then to lan, by subnet inside',
      'Filter:    filter mail-in says allow (wan to lan)',
      'Goes on:   to lan, 198.51.100.7:40000 > 10.0.0.2:25',
      'Result: allow',
      '',
    ]);
    const out = JSON.parse(await box.exec('trace from lan tcp 10.0.0.7 4000 198.51.100.7 https | json'));
    assert.equal(entriesOf(out), [
      'kind subnet inside',
      'route gateway',
      'filter filter outgoing',
      'nat subnet inside',
    ]);
    assert.equal(out.leaves, {
      to: 'wan',
      source: '203.0.113.2',
      sourcePort: 4000,
      target: '198.51.100.7',
      targetPort: 443,
    });
    assert.equal(await box.show('sessions'), { total: 0, sessions: [] });
  }),
);

test(
  '"do trace" goes by the draft, with the profiles that only the draft has',
  withBox(NAT, async (box) => {
    await box.exec('configure terminal', 'profile shut', 'mode off', 'filter mail-in', 'profile shut');
    const drafted = await box.exec(`do ${MAIL}`);
    assert.match(drafted, 'by the draft');
    assert.match(drafted, 'filter mail-in would allow it, but profile shut is inactive\nResult: drop');
    assert.match(await box.exec(`do ${MAIL} active shut`), 'Result: allow');
    assert.match(await box.refused('filter unfinished', `do ${MAIL}`), 'filter unfinished: It needs the line "action');
    assert.match(await box.exec(MAIL), 'Result: allow');
  }),
);

test(
  'a time of the week, and supposed profiles, replace the present ones',
  withBox(NAT, async (box) => {
    await box.configure('filter mail-in', 'profile office-hours');
    const results = { 'at fri 16:59': 'allow', 'at fri 17:00': 'drop', 'at sat 10:00': 'drop' };
    Object.assign(results, { 'at sat 10 active office-hours': 'allow', 'inactive office-hours at mon 10': 'drop' });
    for (const [words, result] of Object.entries(results)) {
      assert.match(await box.exec(`${MAIL} ${words}`), `Result: ${result}`, words);
    }
  }),
);

test(
  "the running engine's sessions and outside ports are taken into account",
  withBox(NAT, async (box) => {
    box.forwarding.receive(LAN, frameOf(udp('10.0.0.7:4000', '198.51.100.7:53', { fromMac: PC_MAC, toMac: LAN_MAC })));
    assert.match(await box.exec('trace from lan udp 10.0.0.7 4000 198.51.100.7 53'), 'Session 1 has these ends');
    assert.match(await box.exec('trace from lan udp 10.0.0.7 4000 198.51.100.8 53'), 'becomes 203.0.113.2:4000,');
    assert.match(await box.exec('trace from lan udp 10.0.0.8 4000 198.51.100.7 53'), 'and a port at random');
  }),
);

test(
  'a subnet that awaits its lease has none, unless one is supposed',
  withBox(example('cable-mirror'), async (box) => {
    const words = 'from lan tcp 10.0.0.7 198.51.100.7 443';
    assert.match(await box.exec(`trace ${words}`), /Subnet cable has no lease.*no-route.*Result: drop/s);
    const leased = await box.exec(`trace ${words} lease cable 203.0.113.9/24 gateway 203.0.113.1`);
    assert.match(leased, /via 203.0.113.1, by the lease of subnet cable.*becomes 203.0.113.9:.*Result: allow/s);
    const { notes, result } = await offline(example('cable-mirror'), words);
    assert.equal([notes, result], [['Supposing "lease cable 198.18.0.2/24 gateway 198.18.0.1".'], 'allow']);
    assert.is((await offline(example('cable-mirror'), `${words} lease cable none`)).result, 'drop');
  }),
);

test('what ends a packet before or after the filters is named', async () => {
  const checks = [
    [FACTORY, 'from lan udp 127.0.0.1 198.51.100.7 53', 'impossible-source'],
    [FACTORY, 'from lan icmp fe80::1 ff02::1 icmp-type router-advertisement', 'router-advertisement'],
    [NAT, 'from lan tcp 10.0.0.7 198.51.100.7 80 stealth', 'stealth-off'],
    [NAT, 'from lan tcp 2001:db8::1 2001:db8::2 80', 'stealth-off'],
    [NAT, 'from lan udp 10.0.0.7 10.0.0.255 9', 'broadcast'],
    [`${NAT}filter outgoing\n syn-only`, 'from lan tcp 10.0.0.7 198.51.100.7 80 mid-stream', 'not-syn'],
    [example('tunnel'), 'from tunnel tcp 10.7.0.1 10.0.0.2 80', 'tunnel-source'],
  ];
  for (const [text, words, counter] of checks) {
    const { steps, result } = await offline(text, words);
    assert.equal([result, /counted as (.*)\)/.exec(steps.at(-1).text)?.[1]], ['drop', counter], words);
  }
  const dhcp = await offline(NAT, 'from lan udp 0.0.0.0 68 255.255.255.255 67');
  assert.equal([dhcp.result, dhcp.leaves.to], ['allow', 'self']);
});

test('near misses are the few closest filters that would have changed the verdict', async () => {
  const filter = (name, ...lines) => `filter ${name}\n action allow\n${lines.join('\n')}\n`;
  const text = [
    filter('other-way', 'from lan'),
    filter('two-wrong', 'protocol udp', 'target-port 26'),
    filter('loose', 'target-port 26'),
    filter('looser', 'source 192.0.2.9'),
    filter('close', 'from wan', 'protocol tcp', 'source 198.51.100.8', 'target 203.0.113.2', 'target-port 25'),
    filter('same-verdict', 'target-port 26', 'action reject'),
    filter('resting', 'target-port 25', 'suspend'),
    filter('decider', 'protocol tcp', 'action reject'),
    filter('too-late', 'target-port 25', 'suspend'),
  ].join('');
  const { nearMisses, moreNearMisses, result } = await offline(text, MAIL);
  const named = nearMisses.map(({ filter: name, but }) => `${name} ${but}`);
  assert.equal([named, moreNearMisses, result], [['resting suspend', 'close source', 'looser source'], 1, 'reject']);
});

test(
  'a packet that cannot be is refused with the cause',
  withBox(NAT, async (box) => {
    const faults = {
      'from wan tcp 198.51.100.7 2001:db8::1': 'One address is IPv4 and the other IPv6.',
      'from wan icmp 198.51.100.7 10.0.0.2 8': 'Give a type as "icmp-type TYPE".',
      'from wan icmp 198.51.100.7 10.0.0.2 icmp-type packet-too-big': 'IPv4 has no ICMP type',
      'from wan tcp 198.51.100.7 10.0.0.2 smpt': 'Did you mean "smtp"?',
      'from wan tcp 198.51.100.7 10.0.0.2 25 stealth routed': 'Choose one',
      'from tunnel tcp 198.51.100.7 10.0.0.2 25': 'There is no tunnel.',
      'from wan tcp 198.51.100.7 10.0.0.2 25 lease outside none': 'takes no lease',
    };
    for (const [words, cause] of Object.entries(faults)) assert.match(await box.refused(`trace ${words}`), cause);
  }),
);

const GUARDED = `${NAT}
user ann\n password her password\n view 1\n edit 1\n login-from lan\n!
group secret-hosts\n level 2\n address 10.0.0.66\n!
profile secret-hours\n level 2\n mode off\n!
tunnel secret-way\n level 2\n number 1\n reference 2\n peer 198.51.100.66\n secret twenty long words and then some more\n!
route secret-route\n level 2\n target 172.16.0.0/16\n send-to lan\n gateway 10.0.0.66\n!
portmap secret-map\n level 2\n from wan\n to self\n protocol tcp\n target-port 2222\n new-target 10.0.0.66\n new-port 6666\n!
filter secret-block before outgoing\n level 2\n protocol udp\n target-port 7000\n action reject\n!
filter secret-resting before outgoing\n level 2\n from wan\n action allow\n suspend\n!
filter by-group before outgoing\n from wan\n target @secret-hosts\n action allow\n!
filter by-profile before outgoing\n from wan\n action allow\n profile secret-hours\n!
lane secret-lane\n level 2\n to-wan 1mbit\n!
shape secret-shape\n level 2\n protocol udp\n lane secret-lane\n!`;

test(
  "a user's trace reveals nothing of entries that they may not view",
  withBox(GUARDED, async (box) => {
    const ann = await box.login(TELNET, 'ann', 'her password');
    const SECRETS = /secret|\.66|6666|by-group|by-profile/;
    box.forwarding.receive(LAN, frameOf(udp('10.0.0.7:4000', '198.51.100.7:53', { fromMac: PC_MAC, toMac: LAN_MAC })));
    const packets = [
      'from wan tcp 198.51.100.7 203.0.113.2 2222',
      'from lan tcp 10.0.0.7 172.16.0.1 80',
      'from lan udp 10.0.0.7 198.51.100.7 7000',
      'from lan udp 10.0.0.7 198.51.100.7 53',
      'from wan tcp 198.51.100.7 10.0.0.9 80',
    ];
    for (const words of packets.flatMap((packet) => [`trace ${packet}`, `trace ${packet} | json`])) {
      const [whole, hers] = [await box.exec(words), await ann.exec(words)];
      assert.match(whole, SECRETS, words);
      assert.not.match(hers, SECRETS, words);
      const resultOf = (text) => /result"?: "?(\w+)/i.exec(text)[1];
      assert.is(resultOf(hers), resultOf(whole));
    }
    assert.is(JSON.parse(await ann.exec(`trace ${packets[4]} | json`)).moreNearMisses, 0);
    assert.not.match(await ann.exec('trace from wan udp 198.51.100.7 203.0.113.2 51821'), /tunnel/);
    const probe = [
      'configure terminal',
      'filter probe',
      'action allow',
      'target @secret-hosts',
      `do trace ${packets[4]}`,
    ];
    assert.not.match(await ann.refused(...probe), 'Result:');
    for (const words of ['from tunnel:NAME tcp 10.7.0.1 10.0.0.2 80', `${packets[1]} active NAME`]) {
      const name = words.includes('tunnel') ? 'secret-way' : 'secret-hours';
      const [hidden, missing] = [name, 'absent'].map((one) => `trace ${words.replace('NAME', one)}`);
      assert.is((await ann.refused(hidden)).replace(name, 'absent'), await ann.refused(missing));
    }
  }),
);

test('"ashlar trace" reads a file, and tells a fault in its words from one in the file', async () => {
  const run = (file, words) => runOnMachine([...ASHLAR, 'trace', '--config', file, ...words.split(' ')]);
  const [good, badWords, badFile] = await Promise.all([
    run('etc/factory.cfg', 'from wan tcp 198.51.100.7 203.0.113.10 25'),
    run('etc/factory.cfg', 'from wan tcp 198.51.100.7'),
    run('package.json', 'from wan tcp 198.51.100.7 203.0.113.10 25'),
  ]);
  assert.equal([good.status, badWords.status, badFile.status], [0, 2, 1]);
  assert.ok(good.output.endsWith('filter smtp-in would allow it, but it is suspended\nResult: drop\n'));
});

test.run();
