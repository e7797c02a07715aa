// Capture files, through the whole of a replay.
import assert from 'node:assert/strict';
import { SIDE_NAMES } from '../../../os/engine/rules.ts';
import { CaptureFault, CaptureReader } from '../../../shell/cli/host/replay/capture-file.ts';
import { Replay } from '../../../shell/cli/host/replay/replay.ts';
import { settingOf } from '../../../shell/cli/host/replay/setting.ts';
import { renderSession, renderSummary, sessionData, summaryOf } from '../../../shell/cli/host/replay/summary.ts';
import { pcapFile, pcapngFile } from '../../support/capture-files.ts';
import { frameOf, ipPacket, tcp } from '../../unit/engine/packets.ts';
import { samples } from '../../unit/engine/sample-frames.ts';
import { assertAccepted } from '../rig/configurations.ts';
import { inPieces, projectFile, unlessRefused } from '../rig/target.ts';

const MACS = { fromMac: '02:00:00:00:00:0a', toMac: '02:00:00:00:00:01' };
const [CLIENT, SERVER] = ['10.0.0.7:4000', '198.51.100.7:80'];
const OPENING = [tcp(CLIENT, SERVER), tcp(SERVER, CLIENT, 'SA', { ack: 1 }), tcp(CLIENT, SERVER, 'R', { seq: 1 })];
const CONFIGURATIONS = await Promise.all(
  ['factory', 'examples/private-nat'].map((name) => assertAccepted(projectFile(`etc/${name}.cfg`))),
);
const SETTINGS = CONFIGURATIONS.map((configuration) => settingOf(configuration, { from: 'lan' }));
const nameOf = (side) => SIDE_NAMES[side];

const timed = (frames) => frames.map((bytes, index) => ({ ms: Date.UTC(2026, 0, 5) + index, bytes }));
const onEthernet = (packets) => timed(packets.map((packet) => frameOf({ ...MACS, ...packet })));
const behind = (hex) => timed(OPENING.map((packet) => Buffer.concat([Buffer.from(hex, 'hex'), ipPacket(packet)])));
const SAMPLES = samples('10.0.0.7', '198.51.100.7');

async function replayed(pieces, which) {
  const lines = [];
  const ended = (session) => lines.push(renderSession(sessionData(session, nameOf)));
  let replay: Replay;
  const reader = new CaptureReader((record) => {
    replay ??= new Replay({ ...SETTINGS[which], capacity: 64, ended }, record.timeMs);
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
  return { isCutShort, text: [...lines, ...renderSummary(summary, CONFIGURATIONS[which])].join('\n') };
}

export const target = {
  seeds: [
    ...SAMPLES.slice(2).map((_, index) => pcapFile(onEthernet(SAMPLES.slice(index, index + 3)))),
    pcapFile(onEthernet(OPENING), { isLittle: false, isNano: true }),
    pcapFile(behind(''), { linkType: 101 }),
    pcapFile(behind('00000001000602000000000a00000800'), { linkType: 113 }),
    pcapFile(behind('08000000000000020001040602000000000a0000'), { linkType: 276 }),
    pcapngFile(onEthernet(OPENING)),
    pcapngFile(behind(''), { linkTypes: [228, 1], isLittle: false, digits: 9 }),
  ],

  async run(input) {
    const which = input.length % SETTINGS.length;
    const whole = await replayed([input], which);
    assert.doesNotMatch(whole.text, /NaN|undefined|Infinity|Invalid/);
    assert.deepEqual(await replayed(inPieces(input, 7), which), whole, 'it depends on how the bytes are cut');
  },
};
