// The built appliance as an office's router, by the real clock.
//
//   laptop (10.0.0.2) ──┐
//                       ├── lan [box] wan ── modem (DHCP with two-minute leases, DNS, syslog, echo)
//   phone (DHCP) ───────┘
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { memoryOf } from '../bench/rig/usage.ts';
import { boundTo, homeNetwork, MODEM, startModem } from '../support/dhcp-lab.ts';
import { SSH, servicesOf } from '../support/logins.ts';
import { until, withNetwork } from '../support/namespaces.ts';
import { judgeTrend } from './trend.ts';

const [PUBLIC, BOX, ECHO_PORT] = ['203.0.113.7', '10.0.0.1', 7];
const CONFIG = readFileSync(new URL('office.cfg', import.meta.url), 'utf8');
const CALLER = fileURLToPath(new URL('caller.mjs', import.meta.url));
const ECHO = `
  const port = Number(process.argv[1]);
  const udp = require('dgram').createSocket('udp4').bind(port);
  udp.on('message', (bytes, from) => udp.send(bytes, from.port, from.address));
  require('net').createServer((socket) => socket.on('error', () => {}).pipe(socket)).listen(port);`;
const PAGES = ['/', '/sessions', '/log', '/leases', '/usage', '/config/filter', '/config/filter/outgoing'];
const ROUND_MS = 10_000;
/** V8 sizes its heaps in steps of a few megabytes. */
const ALLOWANCES = { MB: 6, descriptors: 1, threads: 0, processes: 0 };

function readProcess(name, pid) {
  const field = (key) => Number(readFileSync(`/proc/${pid}/status`, 'utf8').match(`${key}:\\s+(\\d+)`)[1]);
  return {
    [`${name}, own MB`]: field('RssAnon') / 1000,
    [`${name}, descriptors`]: readdirSync(`/proc/${pid}/fd`).length,
    [`${name}, threads`]: field('Threads'),
  };
}

/** What people and hosts do besides the traffic. Each must succeed. */
function chores({ box, laptop, phone, modem }, round) {
  const jar = ['-sf', '-b', '/run/jar', '-c', '/run/jar', '-k', '-o', '/dev/null', '-H', 'Accept: text/html'];
  const site = `${round % 2 ? 'https' : 'http'}://${BOX}`;
  const curl = (...words) => laptop.must(['curl', ...jar, '-H', `Origin: ${site}`, ...words]);
  const filter = round % 2 ? [`no filter passing-${round - 1}`] : [`filter passing-${round}`, 'action reject'];
  const commit = () => box.configure('profile guests', `mode ${round % 4 < 2 ? 'off' : 'on'}`, ...filter);
  return {
    commits: commit,
    'web logins': async () => {
      await curl('-d', 'user=admin&password=correct-horse', `${site}/login`);
      await curl(...PAGES.flatMap((path) => ['-o', '/dev/null', site + path]).slice(2));
      if (round % 8 > 0) await curl('-d', '', `${site}/logout`);
    },
    'SSH logins': () => laptop.must([...SSH, '-i', '/run/key', `admin@${BOX}`, 'show sessions']),
    'telnet logins': async () => {
      const telnet = laptop.start(['nc', BOX, '23']);
      telnet.write('admin\r\ncorrect-horse\r\nshow log follow\r\n');
      await telnet.waitFor(/office# show log follow/).finally(() => telnet.stop('SIGKILL'));
    },
    leases: () =>
      phone.must(
        `ip link set eth0 address 02:00:00:00:01:${10 + (round % 60)}; busybox udhcpc -fqn -t 20 -T 1 -s /bin/true`,
      ),
    'DNS questions': () => laptop.must(`dig +time=9 @${BOX} www.example.com name-${round}.example.com +tcp`),
    'refused knocks': () => modem.run(`nc -zu -w1 ${PUBLIC} 1000-1002 & nc -z -w1 ${PUBLIC} 8080; wait`),
  };
}

async function build(network) {
  const home = await homeNetwork(network);
  const { box, modem, laptop } = home;
  await startModem(modem, PUBLIC);
  await modem.serve('tcp', ECHO_PORT, [process.execPath, '-e', ECHO, String(ECHO_PORT)]);
  await laptop.serve('tcp', 80, [process.execPath, '-e', ECHO, '80']);
  await laptop.configure('eth0', { addresses: ['10.0.0.2/24'], gateways: [BOX] });
  const key = await laptop.must('ssh-keygen -q -t ed25519 -N "" -f /run/key && cat /run/key.pub');
  await box.start({ config: CONFIG });
  await box.configure('user admin', `ssh-key ${key.trim()}`);
  await boundTo(box, PUBLIC);
  await until('the line', async () => (await laptop.run(`ping -c1 -W1 ${MODEM}`)).ok);
  await until('the services', async () => (await laptop.run(`nc -z -w1 ${BOX} 22`)).ok);
  return home;
}

/** Once the traffic has stopped, its sessions and cache entries must go by themselves. */
async function drain(box, say) {
  let left = '';
  const isEmpty = async () => {
    const [{ cache }, { total }] = [await box.show('status'), await box.show(`sessions port ${ECHO_PORT}`)];
    left = `${total} sessions of the traffic, ${cache.flows} cached flows`;
    return (total === 0 && cache.flows === 0) || sleep(5000, false);
  };
  const isDrained = await until('the sessions to end', isEmpty, 300_000).catch(() => false);
  say(`left after the traffic: ${left}`);
  return isDrained ? undefined : `left after the traffic: ${left}`;
}

/** Resolves to the faults found. */
export function soakReally(minutes, say) {
  return withNetwork(async (network) => {
    const home = await build(network);
    const { box, laptop } = home;
    const services = servicesOf(box);
    const caller = laptop.start([process.execPath, CALLER, MODEM, String(ECHO_PORT)]);
    const [faults, readings] = [[], []];
    for (const end = Date.now() + minutes * 60_000; Date.now() < end; ) {
      const pause = sleep(ROUND_MS);
      for (const [name, chore] of Object.entries(chores(home, readings.length))) {
        await chore().catch((error) => faults.push(`${name}, round ${readings.length}: ${error.message}`));
      }
      await pause;
      const { maps, processes } = memoryOf(box);
      const others = { 'BPF maps, MB': maps, 'appliance, processes': processes };
      readings.push({ ...readProcess('daemon', box.daemon.pid), ...readProcess('services', services), ...others });
      if (readings.length % 6 === 1) say(Object.values(readings.at(-1)).map(Math.round).join('\t'));
    }
    const { cache } = await box.show('status');
    caller.write('\n');
    const counts = JSON.parse((await caller.waitFor(/\{.*\}/))[0]);
    await caller.stop();
    say(`${readings.length} rounds of ${Object.keys(chores(home, 0)).join(', ')}`);
    say(`${counts.done} exchanges, ${counts.failed} failed; the cache carried ${cache.packets} packets`);
    if (counts.failed > counts.done / 1000 || counts.longBroken) faults.push(`traffic: ${JSON.stringify(counts)}`);
    if (!(cache.packets > 0)) faults.push('the cache carried nothing');
    for (const name of Object.keys(readings[0])) {
      const series = readings.map((reading) => reading[name]);
      faults.push(judgeTrend(name, series, ALLOWANCES[name.split(' ').at(-1)], say));
    }
    faults.push(await drain(box, say), ...(box.daemon.output.match(/^ashlar: (alert|internal).*/gm) ?? []));
    return faults.filter(Boolean);
  });
}
