// How fast `ashlar replay` reads, and whether its memory grows with the capture. Each figure is of the whole command.
import { spawnSync } from 'node:child_process';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pcapFile } from '../support/capture-files.ts';
import { ASHLAR } from '../support/namespaces.ts';
import { scratchFolder } from '../support/scratch.ts';
import { checksum, frameOf, tcp } from '../unit/engine/packets.ts';
import { alternate, figure, median, printTable, spread } from './rig/figures.ts';
import { asFilters, variedRules } from './rig/rules.ts';

const AT_ONCE = 5000;
const START_SECONDS = Date.UTC(2026, 0, 5) / 1000;
const NAT =
  'gateway 203.0.113.1\nsubnet in\n side lan\n address 10.0.0.1/16\n nat\nsubnet out\n side wan\n address 203.0.113.2/28\n';
const MACS = ['02:00:00:00:00:0a', '02:00:00:00:00:01'];

/** A connection of 20 packets, of which 7 carry 1,400 bytes, as `tcpdump -s 128` keeps it. */
function conversation() {
  const data = 'x'.repeat(1400);
  const steps = [
    ['S'],
    ['SA'],
    ...Array.from({ length: 15 }, (_, at) => ['A', at % 2 ? data : '']),
    ['FA'],
    ['FA'],
    ['A'],
  ];
  const ends = ['10.0.0.2:40000', '198.51.100.7:443'];
  return steps.map(([flags, text], at) => {
    const from = at % 2 === 1 || at === 18 ? Number(at !== 17 && at !== 19) : 0;
    const link = { fromMac: MACS[from], toMac: MACS[1 - from], data: text, seq: 1, ack: 2 };
    const bytes = frameOf(tcp(ends[from], ends[1 - from], flags, link));
    return {
      isReply: from === 1,
      record: pcapFile([{ ms: 0, bytes: bytes.subarray(0, 128), wireBytes: bytes.length }]).subarray(24),
    };
  });
}

/** 5,000 sessions take turns, at 10,000 packets a second. One in ten is opened from outside. */
function writeCapture(path, packets, steps) {
  writeFileSync(path, pcapFile([]));
  for (let round = 0; round < packets / AT_ONCE; round++) {
    const { isReply, record } = steps[round % steps.length];
    const batch = Buffer.alloc(record.length * AT_ONCE, record);
    for (let slot = 0; slot < AT_ONCE; slot++) {
      const [at, tick] = [slot * record.length, round * AT_ONCE + slot];
      const session = Math.floor(round / steps.length) * AT_ONCE + slot;
      const ip = at + 16 + 14;
      const [inside, outside] = isReply === (slot % 10 === 9) ? [ip + 12, ip + 16] : [ip + 16, ip + 12];
      batch.writeUInt32LE(START_SECONDS + Math.floor(tick / 10_000), at);
      batch.writeUInt32LE((tick % 10_000) * 100, at + 4);
      batch.writeUInt32BE(0x0a000002 + (slot % 97), inside);
      batch.writeUInt32BE(0x0b000000 + (session % 100_003), outside);
      batch.writeUInt16BE(32768 + (session % 28_001), ip + (isReply ? 22 : 20));
      batch.writeUInt16BE(0, ip + 10);
      batch.writeUInt16BE(checksum(batch.subarray(ip, ip + 20)), ip + 10);
    }
    appendFileSync(path, batch);
  }
}

const USAGE = 'data:text/javascript,process.on("exit",()=>console.error(JSON.stringify(process.resourceUsage())))';

function measure({ config, capture, packets, sessions }) {
  const words = [
    '--import',
    USAGE,
    ...ASHLAR.slice(1),
    'replay',
    '--config',
    config,
    '--from',
    'lan',
    '--json',
    capture,
  ];
  const started = performance.now();
  const { stdout, stderr, status } = spawnSync(ASHLAR[0], words, { encoding: 'utf8' });
  const seconds = (performance.now() - started) / 1000;
  const summary = status === 0 && JSON.parse(stdout);
  if (!summary || summary.allowed.sessions + summary.refused.sessions !== sessions) {
    throw new Error(`the replay went wrong: ${stdout.slice(0, 500)}${stderr}`);
  }
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(stderr);
  return {
    byCpu: (packets / (userCPUTime + systemCPUTime)) * 1e6,
    byClock: packets / seconds,
    megabytes: maxRSS / 1000,
  };
}

export default async function (bench) {
  const folder = scratchFolder();
  const packets = bench.quick ? 3_000_000 : 6_000_000;
  const steps = conversation();
  const captureOf = (name, count, kept) => {
    writeCapture(join(folder, name), count, kept);
    return {
      capture: join(folder, name),
      packets: count,
      sessions: Math.ceil(count / AT_ONCE / kept.length) * AT_ONCE,
    };
  };
  const [long, short] = [captureOf('long', packets, steps), captureOf('short', packets / 2, steps)];
  const scan = captureOf('scan', packets / 6, steps.slice(0, 1));
  const filters = asFilters(variedRules(1000));
  const [stealth, nat] = [filters, NAT + filters].map((text, index) => {
    writeFileSync(join(folder, `${index}.cfg`), text);
    return join(folder, `${index}.cfg`);
  });
  const runs = [
    { name: 'Replay, 20 packets a session', config: stealth, ...long },
    { name: 'Replay, 20 packets a session, NAT', config: nat, ...long },
    { name: 'Replay, every packet a new session', config: stealth, ...scan },
    { name: 'Half of the first', config: stealth, ...short },
  ];
  const results = await alternate(runs, bench.rounds, measure, { warmUp: false });
  const of = (run, field) => results.get(run).map((result) => result[field]);
  printTable('Through 1,000 filters', [
    ['', 'packets', 'a second of CPU', 'a second by the clock', 'peak MB'],
    ...runs.map((run) => [
      run.name,
      figure(run.packets),
      ...['byCpu', 'byClock', 'megabytes'].map((field) => spread(of(run, field))),
    ]),
  ]);
  for (const run of runs.slice(0, 3)) {
    const rate = median(of(run, 'byCpu'));
    bench.target({ work: run.name, result: `${figure(rate)} packets a second`, target: '1,000,000', met: rate >= 1e6 });
  }
  const [whole, half] = [runs[0], runs[3]].map((run) => median(of(run, 'megabytes')));
  bench.target({
    work: 'Replay: memory for twice the packets',
    result: `${figure(whole)} MB against ${figure(half)}`,
    target: 'no more, within a tenth',
    met: whole <= half * 1.1,
  });
}
