// Captures made here, through the reader and the engine.
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import pty from 'node-pty';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { SIDE_NAMES } from '../../../os/engine/rules.ts';
import { CaptureFault, CaptureReader } from '../../../shell/cli/host/replay/capture-file.ts';
import { Replay } from '../../../shell/cli/host/replay/replay.ts';
import { settingOf } from '../../../shell/cli/host/replay/setting.ts';
import { sessionData, summaryOf } from '../../../shell/cli/host/replay/summary.ts';
import { pcapFile, pcapngFile } from '../../support/capture-files.ts';
import { ASHLAR } from '../../support/namespaces.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { configurationOf } from '../../support/shell.ts';
import { BROADCAST, frameOf, icmp, ipPacket, tcp, u16, udp, whoHas } from '../engine/packets.ts';

const [FACTORY, NAT] = ['factory', 'examples/private-nat'].map((name) =>
  readFileSync(`etc/${name}.cfg`, 'utf8').replace(/^end$/m, ''),
);
const MONDAY_NOON = Date.UTC(2026, 0, 5, 12);
const [PC, SERVER, STRANGER] = ['10.0.0.7', '198.51.100.7', '198.51.100.99'];
const MACS = ['02:00:00:00:00:0a', '02:00:00:00:00:01'];
const isInside = (end) => /^(10\.|\[?2001:db8:1:|0\.0)/.test(end);

/** A number among the packets is a pause. */
function captured(packets, start = MONDAY_NOON) {
  let ms = start;
  return packets.flatMap((packet) => {
    ms += typeof packet === 'number' ? packet : 1;
    if (typeof packet === 'number') return [];
    const isOutgoing = isInside(packet.from ?? packet.sender);
    const [fromMac, toMac] = isOutgoing ? MACS : MACS.toReversed();
    return [{ ms, isOutgoing, bytes: frameOf({ fromMac, toMac, ...packet }) }];
  });
}

const connection = (client, server) => [
  tcp(client, server, 'S', { seq: 100 }),
  tcp(server, client, 'SA', { seq: 500, ack: 101 }),
  tcp(client, server, 'A', { seq: 101, ack: 501, data: 'x'.repeat(300) }),
  tcp(server, client, 'A', { seq: 501, ack: 401, data: 'y'.repeat(900) }),
];

async function replayed(text, file, { pieceBytes = 4096, capacity = 1024, ...words } = {}) {
  const setting = settingOf(await configurationOf(text), { from: 'lan', ...words });
  const nameOf = (side) => SIDE_NAMES[side];
  const sessions = [];
  const ended = (session) => sessions.push(sessionData(session, nameOf));
  let replay: Replay;
  const reader = new CaptureReader((record) => {
    replay ??= new Replay({ ...setting, capacity, ended }, record.timeMs);
    replay.take(record);
  });
  for (let at = 0; at < file.length; at += pieceBytes) reader.write(file.subarray(at, at + pieceBytes));
  const isCutShort = reader.finish();
  Array.from(replay?.sessions.endAll() ?? []);
  const summary = summaryOf(replay, [], nameOf);
  const skipped = Object.values(summary.skipped).reduce((sum, count) => sum + count, 0);
  assert.is(summary.allowed.packets + summary.refused.packets + skipped, summary.packets, 'each packet counts once');
  const lines = sessions.map(
    ({ from, to, action, filter, check, sent, received }) =>
      `${from}>${to ?? ''} ${action} ${filter ?? check} ${sent.packets}+${received.packets}`,
  );
  return { ...summary, lines, isCutShort };
}

const linesOf = async (text, packets, words) => (await replayed(text, pcapFile(captured(packets)), words)).lines;

const DAY = captured([
  ...connection(`${PC}:40000`, `${SERVER}:443`),
  ...connection(`${STRANGER}:40000`, `${PC}:22`),
  ...connection(`${PC}:40001`, `${SERVER}:445`),
  udp(`[2001:db8:1::7]:40000`, `[2001:db8:2::7]:53`),
  udp(`[2001:db8:2::7]:53`, `[2001:db8:1::7]:40000`),
  icmp(PC, SERVER, 8, { id: 9 }),
  icmp(SERVER, PC, 0, { id: 9 }),
]);
const DAY_LINES = [
  'lan>wan allow outgoing 2+2',
  'wan>lan drop default-filter 2+2',
  'lan>wan drop block-file-sharing 2+2',
  'lan>wan allow outgoing 1+1',
  'lan>wan allow outgoing 1+1',
];

const relinked = (header) => (packet) => ({
  ...packet,
  bytes: Buffer.concat([...header(packet, packet.bytes.subarray(12, 14)), packet.bytes.subarray(14)]),
});
const cooked = relinked(({ isOutgoing }, type) => [u16(isOutgoing ? 4 : 0), u16(1), u16(6), Buffer.alloc(8), type]);
const cookedV2 = relinked(({ isOutgoing }, type) => [
  type,
  Buffer.alloc(8),
  Buffer.of(isOutgoing ? 4 : 0),
  Buffer.alloc(9),
]);
const bare = relinked(() => []);
const snapped = (most) => (packet) => ({
  ...packet,
  bytes: packet.bytes.subarray(0, most),
  wireBytes: packet.bytes.length,
});

test('every form of one capture gives the same sessions, times and bytes', async () => {
  const mixed = DAY.map((packet, index) => (index % 2 ? { ...cookedV2(packet), link: 1 } : packet));
  const forms = {
    'big-endian': pcapFile(DAY, { isLittle: false }),
    nanoseconds: pcapFile(DAY, { isNano: true }),
    cooked: pcapFile(DAY.map(cooked), { linkType: 113 }),
    'cooked v2': pcapFile(DAY.map(cookedV2), { linkType: 276 }),
    'raw IP': pcapFile(DAY.map(bare), { linkType: 101 }),
    'snap length': pcapFile(DAY.map(snapped(62))),
    pcapng: pcapngFile(DAY),
    'two interfaces': pcapngFile(mixed, { linkTypes: [1, 276], digits: 9 }),
    'two sections': Buffer.concat([
      pcapngFile(DAY.slice(0, 5), { isLittle: false, digits: 3 }),
      pcapngFile(DAY.slice(5).map(cooked), { linkTypes: [113] }),
    ]),
  };
  const facts = ({ lines, first, last, verdicts }) => ({ lines, first, last, verdicts });
  const plain = await replayed(NAT, pcapFile(DAY));
  assert.equal([plain.lines.slice(0, 3), plain.first], [DAY_LINES.slice(0, 3), '2026-01-05T12:00:00.001Z']);
  for (const [name, file] of Object.entries(forms)) {
    assert.equal(facts(await replayed(NAT, file, { pieceBytes: 7 })), facts(plain), name);
  }
});

test('replies count as replies, and a session that the far side opens is judged from there', async () => {
  assert.equal((await replayed(FACTORY, pcapFile(DAY))).lines, DAY_LINES);
  assert.equal(
    (await replayed(FACTORY, pcapFile(DAY.slice(0, 8).map(bare), { linkType: 101 }))).lines,
    DAY_LINES.slice(0, 2),
  );
  const inboundFirst = pcapFile(DAY.slice(4));
  assert.equal((await replayed(FACTORY, inboundFirst, { from: 'wan' })).lines, DAY_LINES.slice(1));
  assert.equal(
    (await replayed(FACTORY, inboundFirst, { hosts: '10.0.0.0/8,2001:db8:1::/48' })).lines,
    DAY_LINES.slice(1),
  );
  assert.match((await replayed(FACTORY, inboundFirst)).notes[0], `${STRANGER} was taken to be on the lan side`);
});

test('a capture of either side of NAT keeps its replies', async () => {
  const outside = [
    ...connection(`${STRANGER}:40000`, '203.0.113.2:25'),
    ...connection('203.0.113.2:40000', `${SERVER}:80`),
  ];
  assert.equal(await linesOf(NAT, outside, { from: 'wan' }), [
    'wan>lan allow mail-in 2+2',
    'self>wan allow (built-in) 2+2',
  ]);
  const inside = [...connection(`${STRANGER}:40000`, '10.0.0.2:25'), ...connection(`${PC}:40000`, `${SERVER}:80`)];
  const local = connection(`${PC}:40000`, '10.0.0.2:445');
  assert.equal(await linesOf(NAT, [...inside, ...local]), ['wan>lan allow mail-in 2+2', 'lan>wan allow outgoing 2+2']);
});

test('a session that was under way is judged from its client, but a stray answer is not', async () => {
  const underWay = connection(`${PC}:40000`, `${SERVER}:443`).slice(2).toReversed();
  assert.equal(await linesOf(FACTORY, underWay), ['lan>wan allow outgoing 1+1']);
  const stray = [tcp(`${SERVER}:443`, `${PC}:40000`, 'SA'), tcp(`${PC}:40000`, `${SERVER}:443`, 'R')];
  assert.equal(await linesOf(NAT, stray), ['wan>lan drop default-filter 1+1']);
});

test("sessions time out, and profiles change, by the capture's clock", async () => {
  const [question, answer] = [udp(`${PC}:40000`, `${SERVER}:3478`), udp(`${SERVER}:3478`, `${PC}:40000`)];
  assert.equal(await linesOf(FACTORY, [question, 29_000, answer]), ['lan>wan allow outgoing 1+1']);
  const late = ['lan>wan allow outgoing 1+0', 'wan>lan drop default-filter 1+0'];
  assert.equal(await linesOf(FACTORY, [question, 31_000, answer]), late);
  const [office, day] = [`${FACTORY}filter outgoing\n profile office-hours`, [question, 5 * 3_600_000, question]];
  assert.equal(await linesOf(office, day), ['lan>wan allow outgoing 1+0', 'lan>wan drop default-filter 1+0']);
  assert.is((await linesOf(office, day, { suppose: ['active office-hours'] }))[1], 'lan>wan allow outgoing 1+0');
});

test('what offloads leave behind is no fault of the traffic', async () => {
  const [client, server] = [`${PC}:40000`, `${SERVER}:443`];
  const reset = tcp(client, server, 'RA', { seq: 401, ack: 1401, noChecksum: true });
  const huge = tcp(client, server, 'A', { seq: 401, data: 'z'.repeat(60_000), df: true });
  const packets = captured([huge, ...connection(client, server), reset, ...connection(client, server)]);
  for (const { bytes } of packets) bytes.fill(0, 24, 26);
  packets[0].bytes.fill(0, 16, 18);
  const { lines } = await replayed(NAT, pcapFile(packets));
  assert.equal(lines, ['lan>wan allow outgoing 4+2', 'lan>wan allow outgoing 2+2']);
});

test('fragments, ICMP errors, DHCP and bypass are treated as the appliance treats them', async () => {
  const large = udp(`${PC}:40000`, `${SERVER}:4500`, { data: 'x'.repeat(2000) });
  const bootp = (kind) => Buffer.concat([Buffer.of(kind)], 240);
  const { lines, skipped } = await replayed(
    `${FACTORY}filter bare before outgoing\n from lan\n protocol gre\n bypass\n action allow`,
    pcapFile(
      captured([
        { ...large, fragment: [1480, 2008] },
        { ...large, fragment: [0, 1480] },
        icmp(STRANGER, PC, 3, { data: ipPacket(large).subarray(0, 28) }),
        { ...large, ipId: 8, fragment: [0, 1480] },
        udp('0.0.0.0:68', '255.255.255.255:67', { toMac: BROADCAST, data: bootp(1) }),
        udp(`${STRANGER}:67`, `${PC}:68`, { data: bootp(2) }),
        { protocol: 47, from: PC, to: SERVER },
        { protocol: 47, from: SERVER, to: PC },
        whoHas('10.0.0.1', PC),
      ]),
    ),
  );
  const passed = ['lan>wan allow outgoing 2+1', 'lan>wan allow outgoing 1+0', 'wan>lan allow (built-in) 1+0'];
  assert.equal(lines, [...passed, 'lan>wan allow bare 1+0', 'wan>lan drop default-filter 1+0']);
  assert.equal(skipped, { arp: 1, fragment: 1 });
});

test('a scan larger than the table is still counted whole', async () => {
  const scan = Array.from({ length: 3000 }, (_, port) => tcp(`${STRANGER}:50000`, `${PC}:${port}`));
  const { refused, notes } = await replayed(FACTORY, pcapFile(captured(scan)), { from: 'wan' });
  assert.equal([refused.sessions, notes.at(-1).includes('1976 sessions had to make room')], [3000, true]);
});

test('a file that is cut short or damaged anywhere gives its whole packets, or a named fault', async () => {
  for (const file of [pcapFile(DAY), pcapngFile(DAY.map(cooked), { linkTypes: [113] })]) {
    const cut = await replayed(FACTORY, file.subarray(0, -5));
    assert.equal([cut.packets, cut.isCutShort], [DAY.length - 1, true]);
    const wounds = fc.array(fc.tuple(fc.nat(file.length - 1), fc.nat(255)), { minLength: 1, maxLength: 40 });
    for (const changes of fc.sample(wounds, { seed: 5, numRuns: 60 })) {
      const damaged = Buffer.from(file);
      for (const [at, value] of changes) damaged[at] = value;
      await replayed(NAT, damaged).catch((error) => assert.instance(error, CaptureFault, error.stack));
    }
  }
});

const COMMAND = [...ASHLAR, 'replay', '--config', 'etc/factory.cfg', '--from', 'lan'];

function ashlar(words, input = '') {
  return new Promise((resolve) => {
    const done = (error, stdout, stderr) => resolve({ status: error?.code ?? 0, stdout, stderr });
    execFile(COMMAND[0], [...COMMAND.slice(1), ...words], done).stdin.end(input);
  });
}

test('the command reads a gzipped pipe, even cut short, and prints a table, sessions or JSON', async () => {
  const packed = gzipSync(pcapngFile(DAY));
  const [table, json, cut] = await Promise.all([
    ashlar(['--sessions', '-'], packed),
    ashlar(['--sessions', '--json', '-'], packed),
    ashlar(['-'], packed.subarray(0, -40)),
  ]);
  assert.match(table.stdout, /^outgoing +allow +3 +8 +4 +1624$/m);
  assert.match(table.stdout, `drop   default-filter tcp from wan ${STRANGER}:40000 to lan ${PC}:22 packets 2+2`);
  assert.ok(table.stdout.endsWith('Allowed: 3 sessions, 8 packets\nRefused: 2 sessions, 8 packets\n'));
  const { sessions, refused } = JSON.parse(json.stdout);
  assert.equal([sessions.length, refused.sessions, table.stderr], [5, 2, '']);
  assert.equal([cut.status, cut.stdout.includes('The capture is cut short')], [0, true]);
});

test('the command says why a file cannot be read', async () => {
  const faults = [
    [['absent.pcap'], '', 'there is no such file'],
    [['etc'], '', 'it is a folder'],
    [['package.json'], '', 'it is not a pcap or pcapng file'],
    [['-'], '', 'it is empty'],
    [['-'], pcapFile(DAY, { linkType: 127 }), 'its link type is 127'],
    [['-'], Buffer.concat([pcapFile(DAY), Buffer.alloc(99, 0xff)]), 'it is damaged at byte'],
  ];
  for (const [words, input, cause] of faults) {
    const { status, stderr } = await ashlar(words, input);
    assert.equal([status, stderr.includes(cause)], [1, true], stderr);
  }
});

test('a terminal is shown a progress bar', async () => {
  const path = join(scratchFolder(), 'day.pcap');
  writeFileSync(path, pcapFile(DAY));
  const terminal = pty.spawn(COMMAND[0], [...COMMAND.slice(1), path], { cols: 80, rows: 24 });
  let screen = '';
  terminal.onData((text) => {
    screen += text;
  });
  await new Promise((resolve) => terminal.onExit(resolve));
  assert.match(screen, /\[.{30}\] \d+%, \d+ packets/);
});

test.run();
