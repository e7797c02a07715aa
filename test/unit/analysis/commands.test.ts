// Impact, assertions and warnings, as a user meets them.
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { breachesIn } from '../../../os/features/analysis/assertions.ts';
import { impactOf } from '../../../os/features/analysis/impact.ts';
import { impactLines } from '../../../os/features/analysis/impact-lines.ts';
import { warningsIn } from '../../../os/features/analysis/warnings.ts';
import { traceFile } from '../../../shell/cli/host/trace.ts';
import { classBenchFilters, FLAVOURS } from '../../bench/rig/classbench.ts';
import { FACTORY, SERIAL, TestBox } from '../../support/daemon.ts';
import { account, loginAs, sendSyn } from '../daemon/fixtures.ts';
import { lines } from '../routing/office.ts';
import { finish, parse } from './small-space.ts';

const NO_CHANGE = ['No change in what is allowed, where it goes or how it is translated.'];
const ROUTER = lines(
  'subnet outside; side wan; address 203.0.113.2/28',
  'subnet inside; side lan; address 10.0.0.1/24; nat',
  'gateway 203.0.113.1',
);
const CABLE = lines('subnet cable; side wan; address dhcp', 'subnet inside; side lan; address 10.0.0.1/24; nat');
const MAIL =
  'portmap mail; from wan; to self; protocol tcp; target 203.0.113.2; target-port 2525; new-target 10.0.0.2; new-port 25';
const MAIL_IN = 'filter mail-in; from wan; to lan; protocol tcp; target 10.0.0.2; target-port 25; action allow';
const NO_DESKTOP = 'assert no-desktop; from wan; target-port 3389; expect deny';
const OUT = 'filter out; from lan; to wan; action allow';

const text = (...parts) => `${lines(...parts)}\n!\n`;
const impact = async (before, ...change) =>
  impactLines(finish(impactOf(await parse(text(before)), await parse(text(before, ...change)))));
const warnings = async (...parts) =>
  finish(warningsIn(await parse(text(...parts)))).map(({ entry, message }) => `${entry.title}: ${message}`);
const breaches = async (...parts) => finish(breachesIn(await parse(text(...parts)))).map(({ message }) => message);

async function withBox(config, use) {
  const box = await TestBox.start({ config });
  await use(box).finally(() => box.daemon.stop());
  assert.equal(box.told, []);
}

test('a change is told in plain lines', async () => {
  assert.equal(await impact(FACTORY, MAIL_IN), [
    'Now allowed: wan to lan, tcp, any to 10.0.0.2 port 25 (filter mail-in; was default-filter)',
  ]);
  assert.equal(await impact(FACTORY, 'no filter outgoing'), [
    'Now refused: lan to wan, any protocol, any to any, except tcp,udp to port 137-139,445 (default-filter; was filter outgoing)',
  ]);
  assert.equal(await impact(text(CABLE, OUT), 'subnet inside; no nat'), [
    'Now translated: lan to wan, any protocol, 10.0.0.0/24 to any (from its own source; was from subnet:cable)',
  ]);
  assert.match(
    (await impact(text(ROUTER, MAIL_IN), MAIL))[0],
    'any to 203.0.113.2 port 2525, by portmap mail to 10.0.0.2 port 25',
  );
  assert.match(
    (await impact(text(ROUTER, OUT), 'gateway 203.0.113.9'))[0],
    /^Now routed: lan.* to wan.*through 203.0.113.9; was to wan through 203.0.113.1/,
  );
});

test('a change that shows only in another state of a profile says which', async () => {
  for (const profile of ['hours sun 2-4', 'mode ping; ping 8.8.8.8', 'mode off']) {
    const [line] = await impact(text(FACTORY, `profile p; ${profile}`), `${MAIL_IN}; profile p`);
    assert.match(line, 'port 25, while profile p is active (');
  }
  const switched = text(FACTORY, 'profile p; mode off', `${MAIL_IN}; profile p`);
  assert.match((await impact(switched, 'profile p; mode on'))[0], /^Now allowed: .* port 25 \(/);
  assert.match(
    (
      await impact(text(FACTORY, 'profile p; hours mon 9-17', `${MAIL_IN}; profile p`), 'profile p; hours mon 17-18')
    )[0],
    'while it is mon 17-18 (',
  );
});

test('where hosts and hours change together, the old hours are not passed off as the new', async () => {
  const kids = 'filter kids before out; from lan; to wan; source 10.0.0.50-59; profile p; action drop';
  const before = text(OUT, 'profile p; hours mon-fri 9-17', kids);
  const told = await impact(before, 'profile p; hours mon-fri 8-9', 'filter kids; source 10.0.0.50-69');
  assert.match(told[0], '50-69 to any, while profile p is active, except from 10.0.0.50-59 while it is mon-fri 9-17');
});

test('what only a forged packet would meet is told last', async () => {
  const [line] = await impact(text(ROUTER, OUT, MAIL_IN), 'filter tv before out; source 10.0.0.9; action reject');
  assert.match(line, /^Now refused: lan to wan/);
});

test('a block that comes after the way out is warned of, unless it has other work', async () => {
  const late = (...parts) => warnings(ROUTER, OUT, ...parts);
  const TV = 'filter tv; source 10.0.0.9; action reject';
  assert.equal(await late(TV), [
    'filter tv: It blocks nothing from lan to wan: filter out comes first. Put it before that filter.',
  ]);
  assert.match((await late(`${TV}; from lan; to wan`)).join(), /^filter tv: It never matches[^:]*:[^:]*$/);
  assert.equal(await late(TV.replace('tv', 'tv before out')), []);
  assert.equal(await late('filter banned; source 198.51.100.66; action drop', MAIL_IN), []);
  assert.match((await late('profile p; hours mon 9-17', `${TV}; profile not p`)).join(), 'It blocks nothing');
  assert.match((await late('filter telnet; target-port 23; action drop')).join(), 'It blocks nothing');
  assert.equal(await late('filter rest; action drop; notify log'), []);
});

test('reordering rules that do not overlap, splitting one, or renaming changes nothing', async () => {
  const base = text(FACTORY, CABLE, 'profile p; mode ping; ping 8.8.8.8', `${MAIL_IN}; profile p`);
  assert.equal(await impact(base, 'filter mail-in before manage-from-lan'), NO_CHANGE);
  assert.equal(
    await impact(
      base,
      'filter block-file-sharing; protocol tcp',
      'filter rest before outgoing; from lan; to wan; protocol udp; target-port 137-139,445; action drop',
    ),
    NO_CHANGE,
  );
  const renamed = base.replaceAll('profile p', 'profile q').replace('cable', 'fibre').replace('mail-in', 'post');
  assert.equal(impactLines(finish(impactOf(await parse(base), await parse(renamed)))), NO_CHANGE);
});

test('among a thousand filters the lines are bounded, trace confirms them, and a spent budget is never "no change"', async () => {
  const filters = classBenchFilters(1000, FLAVOURS.firewall);
  const ends = await Promise.all(
    [filters, filters.filter((_, i) => i % 10 > 0)].map((some) =>
      parse(text(ROUTER) + some.join('') + text(NO_DESKTOP)),
    ),
  );
  const { changes, more, proved } = finish(impactOf(...ends));
  assert.ok(proved && changes.length === 20 && more > 0);
  for (const { example, kind } of changes) {
    const results = await Promise.all(ends.map(async (end) => (await traceFile(end, example)).result));
    assert.equal(results, kind === 'allowed' ? ['drop', 'allow'] : ['allow', 'drop'], example);
  }
  const steps = 20_000;
  assert.match(impactLines(finish(impactOf(...ends, { steps }))).join(), /^Not proved/);
  assert.match(finish(breachesIn(ends[1], { steps }))[0].message, 'not proved');
  assert.match(finish(warningsIn(ends[1], { steps })).at(-1).message, 'not proved');
});

test('a line that joins the LAN with a tunnel is marked as letting the outside in', async () => {
  const base = text(ROUTER, LAPTOP, 'default-filter; action drop');
  const marksOf = async (from) => {
    const ends = [base, text(base, `filter a; from ${from}; to wan; target 9.9.9.9; action allow`)];
    return finish(impactOf(...(await Promise.all(ends.map(parse))))).changes.map(({ fromOutside }) => fromOutside);
  };
  assert.equal([await marksOf('lan'), await marksOf('lan,tunnel:laptop')], [[false], [true]]);
});

test('a filter that takes over from many is one line', async () => {
  const many = [1, 2, 3, 4, 5, 6].map((n) => `filter f${n}; from wan; source 9.9.9.${n}; action allow`);
  assert.equal(await impact(text(...many), 'filter stop before f1; source 9.9.9.0/24; from wan; action drop'), [
    'Now refused: wan to lan, any protocol, 9.9.9.0/24 to any, in part (filter stop; was filter f1 and others)',
  ]);
});

test('hundreds of routes are each held to account', async () => {
  const routes = Array.from(
    { length: 300 },
    (_, i) => `route r${i}; target 20.${i >> 7}.${2 * (i & 127)}.0/24; send-to wan`,
  );
  const base = text(ROUTER, OUT, ...routes.map((route) => `${route}; nat`));
  assert.match(
    (await impact(base, 'route r200; gateway 203.0.113.9'))[0],
    'any to 20.1.144.0/24 (to wan through 203.0.113.9 by route r200',
  );
  assert.equal(await warnings(base, 'route late; target 20.2.4.9; send-to lan'), [
    'route late: It never matches: route r258 comes first, and takes all its packets.',
  ]);
});

test('show impact tells of the draft, the sessions that it would refuse, and the promise that it breaks', () =>
  withBox(text(FACTORY, 'assert web; from lan; to wan; protocol tcp; target-port 80; expect allow'), async (box) => {
    assert.match(await box.exec('show impact'), 'There is no draft');
    sendSyn(box);
    sendSyn(box, { targetPort: 443 });
    const output = await box.exec(
      'configure',
      'filter x before outgoing',
      'to wan',
      'target-port 80',
      'action reject',
      'do show impact',
    );
    assert.match(output, '1 live session would be refused');
    assert.match(output, 'tcp from lan 203.0.113.10:40000 to wan 198.51.100.7:80\n');
    assert.match(
      output,
      /would be refused:\n {2}assert web: It is broken, as filter x refuses this packet: trace from lan/,
    );
    const data = JSON.parse(await box.exec('do show impact | json'));
    assert.equal([data.changed, data.proved, data.changes[0].kind, data.sessions.total], [true, true, 'refused', 1]);
    assert.match((await box.type('filter y', 'do show impact')).output, 'filter y: It needs the line "action');
  }));

test('a broken assertion refuses every kind of commit, with a line that can be pasted', () =>
  withBox(text(FACTORY, ROUTER), async (box) => {
    const opening = [
      'portmap rdp',
      'from wan',
      'target-port 8000',
      'new-target 10.0.0.2',
      'new-port 3389',
      'filter in',
      'from wan',
      'to lan',
      'source 9.9.9.9',
      'profile not office-hours',
      'action allow',
    ];
    await box.configure(...opening);
    await box.configure('no filter in', 'no portmap rdp', ...NO_DESKTOP.split('; '));
    const revision = box.appliance.history.current;
    for (const commit of ['commit', 'commit force', 'commit confirmed']) {
      const { output, failed } = await box.type('configure', ...opening, commit);
      const [, trace] = /assert no-desktop: It is broken, as filter in allows this packet: (trace .*)/.exec(output);
      assert.ok(failed);
      assert.match(trace, 'inactive office-hours');
      assert.match(await box.exec(`do ${trace}`, 'abort'), 'Result: allow');
    }
    const file = text(FACTORY, ROUTER, opening.join('; '), NO_DESKTOP).replace(/^end$/m, '').split('\n');
    assert.match(await box.refused('restore force', ...file, 'end'), 'assert no-desktop: It is broken');
    assert.is(box.appliance.history.current, revision);
  }));

test('a stored revision starts even if it breaks an assertion, and a rollback to it is refused', () =>
  withBox(text(FACTORY, 'filter in; from wan; action allow', NO_DESKTOP), async (box) => {
    await box.restart();
    await box.configure('no filter in');
    assert.match(await box.refused('rollback'), 'assert no-desktop: It is broken');
  }));

test('assertions hold for hours that never coincide, and for leases; and "allow" is not kept by having no way', async () => {
  const guarded = [
    'filter guard; from wan; action drop; profile not sunday-2am',
    'filter in; from wan; action allow; profile office-hours',
  ];
  assert.equal(await breaches(...guarded, NO_DESKTOP), []);
  const leased = [CABLE, 'filter in; target subnet:cable; action allow', NO_DESKTOP];
  const [line] = (await breaches(...leased))[0].match(/trace .* lease cable .*/);
  assert.is((await traceFile(await parse(text(...leased)), line)).result, 'allow');
  const dns = 'assert dns; from lan; to wan; target 8.8.8.8; expect allow';
  assert.equal([await breaches(CABLE, OUT, dns), await breaches(ROUTER, OUT, dns)], [[], []]);
  assert.match((await breaches(ROUTER, 'no gateway', OUT, dns))[0], /dropped \(no route\): trace from lan/);
});

const TO_SELF = 'filter in; from wan; to self; protocol tcp; action allow';
const KEYED = account('admin');
const FAR = 'route far; target 10.5.0.0/24; send-to lan; gateway 10.0.0.9';
const LAPTOP = 'tunnel laptop; number 7; reference 8; secret a long enough secret; address 10.9.0.1/24';
const WARNED = [
  [
    /^filter c: .*filter a and filter b come first, and together/,
    'filter a; protocol tcp; action drop',
    'filter x; target-port 9; source 9.9.9.9; action allow',
    'filter b; protocol udp; action drop',
    'filter c; target-port 80; action allow',
  ],
  [/^filter a: .*no such packet comes/, 'filter a; from wan; to wan; action allow'],
  [
    /^shape b: .*shape a comes first/,
    'shape a; from lan; both-ways; lane master',
    'shape b; from wan; to lan; lane master',
  ],
  [
    /^route b: .*route a comes first/,
    ROUTER,
    'route a after subnets; target 8.0.0.0/8; send-to wan',
    'route b after a; target 8.8.8.8; send-to lan',
  ],
  [/^route b: .*route subnets comes first/, ROUTER, 'route b after subnets; target 10.0.0.9; send-to wan'],
  [/^portmap again: .*portmap mail comes first/, ROUTER, MAIL_IN, MAIL, MAIL.replace('mail', 'again')],
  ...['target-port 2525', 'to self', 'suspend'].map((line) => [
    /^portmap mail: No filter allows.*to 10.0.0.2 port 25/,
    ROUTER,
    MAIL,
    `${MAIL_IN}; no target; ${line}`,
    KEYED,
  ]),
  [/^filter in: .*telnet to the WAN.*clear text/, ROUTER, KEYED, `${TO_SELF}; target-port 22,23`],
  [/^filter in: .*ssh to the WAN.*no user has a password/, ROUTER, `${TO_SELF}; target-port 22`],
  [/^filter in: .*"nobody" may log in/, ROUTER, KEYED, 'user nobody; login-from wan', `${TO_SELF}; target-port 22`],
  [/^subnet inside: .*untranslated.*Give it "nat"/, ROUTER, OUT, 'subnet inside; no nat'],
  [/^subnet inside: .*Give route r "nat"/, CABLE, OUT, 'route r after subnets; from lan; send-to wan'],
  [/^route far: .*untranslated.*Add a route/, ROUTER, OUT, FAR],
  [/^tunnel laptop: .*untranslated.*Add a route/, ROUTER, LAPTOP, 'filter roam; from tunnel; action allow'],
  [
    /^filter trusted: .*forge an address of the LAN/,
    ROUTER,
    'filter trusted; source 10.0.0.0/24; to lan; action allow',
  ],
  [
    /^filter kid: .*filter out still allows the same host over IPv6/,
    'filter kid; from lan; source 10.0.0.5; action drop',
    OUT,
  ],
];

test('each fault gets one warning', async () => {
  for (const [expected, ...config] of WARNED) {
    const found = await warnings(...config);
    assert.ok(found.length === 1 && expected.test(found[0]), `${expected}\n${found.join('\n')}`);
  }
});

test('sound configurations get none', async () => {
  const examples = readdirSync('etc/examples').map((name) => `etc/examples/${name}`);
  const sound = [
    [FACTORY],
    [ROUTER, MAIL, MAIL_IN],
    [ROUTER, OUT, FAR, 'route masked; source 10.5.0.0/24; nat'],
    [ROUTER, LAPTOP, OUT, 'filter roam; from tunnel; to lan; action allow'],
    [ROUTER, 'filter trusted; from lan; source 10.0.0.0/24; action allow'],
    ['filter a; action drop; profile office-hours', OUT],
    ['filter kid; from lan; source 10.0.0.5,2001:db8::5; action drop', OUT],
    [ROUTER, 'filter kid; from lan; source 10.0.0.5; action drop', OUT],
    [ROUTER, KEYED, `${TO_SELF}; target-port 22,443`],
  ];
  for (const config of sound) assert.equal([await warnings(...config), await breaches(...config)], [[], []]);
  for (const path of [...examples, 'test/lab/routing/nat-with-fallback.cfg']) {
    const configuration = await parse(readFileSync(path, 'utf8'));
    assert.equal([warningsIn(configuration), breachesIn(configuration)].flatMap(finish), [], path);
  }
});

test('a commit gives only the warnings that it brings', () =>
  withBox(FACTORY, async (box) => {
    assert.match(
      await box.configure('filter late', 'from lan', 'to wan', 'target-port 25', 'action drop'),
      '% Warning: filter late: It never matches: filter outgoing',
    );
    assert.not.match(await box.configure('filter late', 'target-port 26', 'filter web-in', 'no suspend'), 'Warning');
  }));

test('impact, warnings and refusals are the same whatever the hidden entries say', async () => {
  const hiddenSets = [
    [
      'filter zebra before manage-from-lan; level 4; target-port 4444; action drop',
      'assert yak; level 4; from wan; target-port 7777; expect deny',
    ],
    [
      'group emu; level 4; address 9.9.9.9',
      'filter gnu before manage-from-lan; level 4; source @emu; protocol icmp; action allow',
      'portmap owl; level 4; target-port 5555; new-port 7777',
      'assert elk; level 4; from wan; to lan; target-port 7777; expect deny',
    ],
  ];
  const seen = [];
  for (const hidden of hiddenSets) {
    await withBox(text(FACTORY, account('ann', 'edit 1'), ...hidden), async (box) => {
      const ann = await loginAs(box, SERIAL, 'ann');
      const wide = ['configure', 'filter wide', 'from wan', 'target-port 4000-8000', 'action allow'];
      const { output } = await ann.type(...wide, 'do show impact', 'do show impact | json', 'commit force', 'abort');
      seen.push(output + (await ann.configure('filter late', 'from lan', 'to wan', 'target-port 4444', 'action drop')));
    });
  }
  assert.is(seen[0], seen[1]);
  assert.not.match(seen[0], /zebra|yak|7777/);
  for (const words of [
    'port 4000-8000',
    'are left out',
    '% Error: An assertion that you may not view is broken.',
    'filter outgoing comes first',
  ]) {
    assert.match(seen[0], words);
  }
});

test('a change to an entry that uses a hidden one is not proved, and never "no change"', () => {
  const entries = ['group emu; level 4; address 9.9.9.9', 'filter mine; from wan; source @emu; action drop'];
  return withBox(text(FACTORY, account('ann', 'edit 1'), ...entries), async (box) => {
    const ann = await loginAs(box, SERIAL, 'ann');
    const { output } = await ann.type(
      'configure',
      'filter mine',
      'action allow',
      'do show impact',
      'do show impact | json',
    );
    assert.match(output, 'Not proved: the draft changes an entry that uses one which you may not view');
    assert.match(output, '"proved": false');
    assert.not.match(output, /No change|emu/);
  });
});

test('an example says so when it is an ICMP message that NAT drops after the filters', async () => {
  for (const [base, type, result] of [
    [ROUTER, 0, 'drop'],
    [ROUTER, 8, 'allow'],
    ['', 0, 'allow'],
  ]) {
    const promise = `assert quiet; from lan; to wan; source 10.0.0.9; protocol icmp; icmp-type ${type}; expect deny`;
    const [breach] = await breaches(...(base ? [base] : []), OUT, promise);
    const [, trace, proviso] = /: (trace [^(]*)(.*)/.exec(breach);
    assert.is(proviso.includes('starts no session'), result === 'drop', breach);
    await withBox(text(...(base ? [base] : []), OUT), async (box) =>
      assert.match(await box.exec(trace), `Result: ${result}`),
    );
  }
});

test.run();
