// Capture files, through the whole of a replay.
import assert from 'node:assert/strict';
import { SIDE_NAMES } from '../../../os/engine/rules.ts';
import { CaptureFault, CaptureReader } from '../../../shell/cli/host/replay/capture-file.ts';
import { Replay } from '../../../shell/cli/host/replay/replay.ts';
import { settingOf } from '../../../shell/cli/host/replay/setting.ts';
import { renderSession, renderSummary, sessionData, summaryOf } from '../../../shell/cli/host/replay/summary.ts';
import { pcapFile, pcapngFile } from '../../support/capture-files.ts';
import { frameOf, ipPacket, tcp, u32, udp } from '../../unit/engine/packets.ts';
import { samples } from '../../unit/engine/sample-frames.ts';
import { assertAccepted } from '../rig/configurations.ts';
import { inPieces, projectFile, unlessRefused } from '../rig/target.ts';

const MACS = { fromMac: '02:00:00:00:00:0a', toMac: '02:00:00:00:00:01' };
const [CLIENT, SERVER] = ['10.0.0.7:4000', '198.51.100.7:80'];
const OPENING = [tcp(CLIENT, SERVER), tcp(SERVER, CLIENT, 'SA', { ack: 1 }), tcp(CLIENT, SERVER, 'R', { seq: 1 })];
const CONFIGURATIONS = await Promise.all(
  ['factory', 'examples/private-nat'].map((name) => assertAccepted(projectFile(`etc/${name}.cfg`))),
);
const WORDS = [{ from: 'lan' }, { from: 'wan' }, { from: 'lan', hosts: '10.0.0.0/24' }];
const SETTINGS = CONFIGURATIONS.flatMap((configuration) =>
  WORDS.map((words) => ({ configuration, options: settingOf(configuration, words) })),
);
const nameOf = (side) => SIDE_NAMES[side];

const timed = (frames) => frames.map((bytes, index) => ({ ms: Date.UTC(2026, 0, 5) + index, bytes }));
const onEthernet = (packets) => timed(packets.map((packet) => frameOf({ ...MACS, ...packet })));
const behind = (hex) => timed(OPENING.map((packet) => Buffer.concat([Buffer.from(hex, 'hex'), ipPacket(packet)])));
const SAMPLES = samples('10.0.0.7', '198.51.100.7');
const CAPTURES = [
  // It begins in the middle of a session, with a reply.
  [tcp(SERVER, CLIENT, 'A'), tcp(CLIENT, SERVER, 'A'), tcp(SERVER, CLIENT, 'FA'), ...OPENING],
  [tcp(SERVER, CLIENT), tcp(SERVER, CLIENT), udp(SERVER, CLIENT), udp(SERVER, CLIENT), udp(CLIENT, SERVER)],
  [1, 2, 3, 4, 5, 6].map((port) => udp(`10.0.0.7:${port}`, SERVER)),
  [udp('203.0.113.2:9', SERVER), udp(SERVER, '203.0.113.2:9'), udp(CLIENT, '10.0.0.1:53'), udp(CLIENT, '10.0.0.8:9')],
  [udp('10.0.0.1:9', '255.255.255.255:9'), udp('10.0.0.1:9', CLIENT)],
].flatMap((packets) =>
  [1, 100_000].map((gap) => onEthernet(packets).map((one, n) => ({ ...one, ms: one.ms + n * gap }))),
);

/** A little-endian block of pcapng, from 32-bit words and then bytes. */
function block(type, words, bytes = Buffer.alloc(0)) {
  const padded = Buffer.concat([bytes], (bytes.length + 3) & ~3);
  const length = 12 + 4 * words.length + padded.length;
  const asBytes = (...values) => Buffer.concat(values.map((value) => u32(value).reverse()));
  return Buffer.concat([asBytes(type, length, ...words), padded, asBytes(length)]);
}

const [{ bytes: FRAME }] = onEthernet(OPENING);
/** An interface with binary ticks and an offset of time, a simple packet, and one of the obsolete kind. */
const RARE_BLOCKS = [
  block(1, [1, 0, 0x1_0009, 0x8a, 0x8_000e, 5, 0, 0]),
  block(3, [FRAME.length], FRAME),
  block(2, [1, 0, 9, FRAME.length, FRAME.length], FRAME),
];

async function replayed(pieces, { configuration, options }) {
  const lines = [];
  const ended = (session) => lines.push(renderSession(sessionData(session, nameOf)));
  let replay: Replay;
  const reader = new CaptureReader((record) => {
    replay ??= new Replay({ ...options, capacity: 4, ended }, record.timeMs);
    replay.take(record);
  });
  const read = () => {
    for (const piece of pieces) reader.write(piece);
    return reader.finish();
  };
  const isCutShort = await unlessRefused(read, CaptureFault);
  Array.from(replay?.sessions.endAll() ?? []);
  const summary = summaryOf(replay, [], nameOf);
  const skipped = Object.values(summary.skipped).reduce((sum, count) => sum + count, 0);
  assert.equal(summary.allowed.packets + summary.refused.packets + skipped, summary.packets, 'each packet counts once');
  return { isCutShort, text: [...lines, ...renderSummary(summary, configuration)].join('\n') };
}

export const target = {
  seeds: [
    ...SAMPLES.slice(2).map((_, index) => pcapFile(onEthernet(SAMPLES.slice(index, index + 3)))),
    pcapFile(onEthernet(OPENING), { isLittle: false, isNano: true }),
    pcapFile(behind(''), { linkType: 101 }),
    pcapFile(behind('00000001000602000000000a00000800'), { linkType: 113 }),
    pcapFile(behind('08000000000000020001040602000000000a0000'), { linkType: 276 }),
    // The length chooses the setting, so each is padded to meet them all.
    ...CAPTURES.flatMap((records) =>
      SETTINGS.map((_, extra) => Buffer.concat([pcapFile(records), Buffer.alloc(extra)])),
    ),
    pcapngFile(onEthernet(OPENING)),
    Buffer.concat([pcapngFile([]), ...RARE_BLOCKS]),
    pcapFile(timed([ipPacket(udp('[2001:db8::1]:1', '[2001:db8::2]:1'))]), { linkType: 101 }),
    pcapngFile(behind(''), { linkTypes: [228, 1], isLittle: false, digits: 9 }),
  ],

  async run(input) {
    const setting = SETTINGS[input.length % SETTINGS.length];
    const whole = await replayed([input], setting);
    assert.doesNotMatch(whole.text, /NaN|undefined|Infinity|Invalid/);
    assert.deepEqual(await replayed(inPieces(input, 7), setting), whole, 'it depends on how the bytes are cut');
  },
};
