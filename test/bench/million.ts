// A full session table: its memory, and the longest that a new session has to wait.
// nftables has no figure here: conntrack's limit is the whole machine's, and the bench leaves it alone.
import { setTimeout as sleep } from 'node:timers/promises';
import { withNetwork } from '../support/namespaces.ts';
import { ashlar } from './rig/contenders.ts';
import { figure, printTable, titled } from './rig/figures.ts';
import { memoryOf } from './rig/usage.ts';

const SESSIONS = 1_000_000;

async function million(bench, nat, network) {
  const ours = await ashlar(network, { nat });
  await ours.forget();
  // The probes are sessions too, and fill the table's last places.
  const probes = bench.quick ? 2000 : 4000;
  const phases = { 'filling the table': await ours.carry('open', SESSIONS - 2 * probes) };
  phases['traffic on them'] = await ours.carry('flow', SESSIONS);
  phases['holding them'] = await ours.carry('probe', probes);
  const listing = sleep(500).then(() => ours.box.exec('show status', 'show sessions', 'show filters'));
  [phases['during "show sessions"']] = await Promise.all([ours.carry('probe', probes), listing]);
  const { pss, maps } = memoryOf(ours.box);
  const { sessions } = await ours.box.show('status');

  const work = titled('1,000,000 sessions', nat);
  const waitsMs = Object.entries(phases).map(([phase, { longestWaitNs }]) => [phase, longestWaitNs / 1e6]);
  printTable(work, [['', 'longest wait, ms'], ...waitsMs.map(([phase, ms]) => [phase, figure(ms)])]);
  const held = `${sessions.toLocaleString('en-US')} held`;
  bench.target({
    work: `${work}: memory`,
    result: `${figure(pss + maps)} MB (${figure(pss)} PSS, ${figure(maps)} kernel maps), ${held}`,
    target: '400 MB in all',
    met: pss + maps <= 400 && sessions >= SESSIONS * 0.99,
  });
  const pause = Math.max(...waitsMs.map(([, ms]) => ms));
  bench.target({ work: `${work}: longest pause`, result: `${figure(pause)} ms`, target: '20 ms', met: pause <= 20 });
}

export default async function (bench) {
  for (const nat of bench.natModes) await withNetwork((network) => million(bench, nat, network));
}
