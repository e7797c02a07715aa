// Days of an office's life on the manual clock, with every timer run at its time.
import { readdirSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { LAN } from '../../os/engine/rules.ts';
import { TELNET } from '../support/daemon.ts';
import { icmp, tcp, udp } from '../unit/engine/packets.ts';
import { FAR, PORTS, SimulatedOffice } from './simulated-office.ts';
import { judgeTrend } from './trend.ts';

const HOUR = 3_600_000;
const CONVERSATIONS_PER_QUARTER = 40;
const LOOKS = ['sessions', 'status', 'log last 20', 'dhcp leases', 'statistics recent', 'counters', 'revisions'];
/** The log keeps 1,000 lines of each kind, and its slower kinds take weeks to fill. */
const ALLOWANCES = { 'heap, MB': 1.5, 'buffers, MB': 1.5, timers: 1, descriptors: 0 };

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

async function liveAnHour(office, hour) {
  const { box, provider } = office;
  for (let quarter = 0; quarter < 4; quarter++) {
    office.isLineDown = hour % 7 === 3 && quarter === 1;
    for (let count = 0; count < CONVERSATIONS_PER_QUARTER; count++) await office.converse();
    await office.visit();
    await box.advance((quarter + 1) * (HOUR / 4) + hour * HOUR - box.clock.uptime() + 20_000);
  }
  const filter = hour % 2 ? [`no filter passing-${hour - 1}`] : [`filter passing-${hour}`, 'action reject'];
  await box.configure('profile guests', `mode ${hour % 4 < 2 ? 'off' : 'on'}`, ...filter);
  if (hour % 5 === 0) await box.exec('configure terminal', `hostname trial-${hour}`, 'commit confirmed 10m', 'end');
  if (hour % 11 === 10) provider.offers = `203.0.113.${10 + (hour % 200)}`;
  if (hour % 3 > 0) return;
  const visitor = await box.login({ ...TELNET, address: `10.0.0.${hour % 250}` }, 'admin', 'correct-horse');
  await visitor.exec(...LOOKS.map((what) => `show ${what}`), 'configure terminal', 'hostname never-committed');
  visitor.conversation.close();
}

function read(office) {
  office.forget();
  // The second pass sweeps the buffers that the first found dead.
  for (let pass = 0; pass < 2; pass++) collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return {
    'heap, MB': heapUsed / 1e6,
    'buffers, MB': arrayBuffers / 1e6,
    timers: office.box.clock.pendingTimers,
    descriptors: readdirSync('/proc/self/fd').length,
  };
}

/** After a quiet night, a new host must get each outside port that was in use as its own. */
async function leftovers(office) {
  const { box } = office;
  await box.advance(6 * HOUR);
  const sessions = (await box.show('sessions')).sessions.filter(({ from }) => from !== 'self');
  const logins = box.daemon.gate.open().length - 1;
  const isKept = (port) =>
    [tcp, udp].every((kind) => office.send(LAN, kind(`10.0.0.9:${port}`, `${FAR}:1`))?.from.endsWith(`:${port}`)) &&
    office.send(LAN, icmp('10.0.0.9', FAR, 8, { id: port }))?.id === port;
  const neighbours = (await box.show('arp')).length - 1;
  return { sessions: sessions.length, 'NAT ports': PORTS.filter((port) => !isKept(port)).length, neighbours, logins };
}

/** Resolves to the faults found. */
export async function soakInMemory({ days, parts = [] }, say) {
  const office = await SimulatedOffice.start({ parts });
  const { box, counts } = office;
  const readings = [];
  const hoursPerReading = Math.ceil(days / 2);
  for (let hour = 0; hour < days * 24; hour++) {
    await liveAnHour(office, hour);
    office.forget();
    if (hour % hoursPerReading === 0) readings.push(read(office));
  }
  const faults = Object.entries(ALLOWANCES).map(([name, allowance]) => {
    const series = readings.map((reading) => reading[name]);
    return judgeTrend(name, series, allowance, say);
  });
  const [{ revision }] = await box.show('revisions');
  say(`${days} days: ${counts.sent} packets, ${counts.crossed} crossed, ${counts.leases} leases, ${revision} commits`);
  if (counts.crossed < counts.sent / 2 || counts.leases < days * 96) faults.push('the office did not work throughout');
  const left = Object.entries(await leftovers(office));
  say(`left after a quiet night: ${left.map(([name, count]) => `${count} ${name}`).join(', ')}`);
  faults.push(...left.map(([name, count]) => count > 0 && `${count} ${name} leaked`));
  await box.daemon.stop();
  faults.push(box.clock.pendingTimers > 0 && `${box.clock.pendingTimers} timers outlived the daemon`);
  return [...faults, ...box.told].filter(Boolean);
}
