// What the services process can reach: read from /proc, and tried by a program that is started in its place.
import { once } from 'node:events';
import { chmodSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { spawnServices } from '../../../os/runtime/services-sandbox.ts';
import { servicesOf, shareAppliance } from '../../support/logins.ts';
import { until } from '../../support/namespaces.ts';

const probe = (state, daemon) => `
  const [fs, net] = [require('fs'), require('net')];
  const call = (socket) => new Promise((resolve, reject) => socket.on('connect', resolve).on('error', reject));
  const tries = {
    'read Node': () => fs.openSync(process.execPath, 'r'),
    'listen on a low port': () => new Promise((resolve, reject) => net.createServer().on('error', reject).listen(22, '0.0.0.0', resolve)),
    'list the state folder': () => fs.readdirSync('${state}'),
    'read the host key': () => fs.readFileSync('${state}/ssh-host-key'),
    'reach the control socket': () => call(net.connect('${state}/control.sock')),
    'see the daemon in /proc': () => fs.readdirSync('/proc/${daemon}'),
    'write a file': () => fs.writeFileSync('/mine', ''),
    'signal the daemon': () => process.kill(${daemon}, 0),
    'start a program': () => require('child_process').execFileSync(process.execPath, ['--version'], { stdio: 'inherit' }),
    'become root': () => process.setuid(0),
  };
  (async () => {
    const outcomes = {};
    for (const [name, attempt] of Object.entries(tries)) {
      outcomes[name] = await Promise.resolve().then(attempt).then(() => 'done', (error) => error.code);
    }
    fs.writeSync(3, JSON.stringify(outcomes));
    process.exit();
  })();`;

const inProc = (pid, name) => readFileSync(`/proc/${pid}/${name}`, 'utf8');

shareAppliance(test);

test('every listening socket is its own, and the daemon has none on a network', async ({ box }) => {
  const pid = servicesOf(box);
  const listeners = (process, table, state) =>
    inProc(process, `net/${table}`)
      .split('\n')
      .map((row) => row.trim().split(/\s+/))
      .filter((row) => row[3] === state)
      .map((row) => ({ port: Number.parseInt(row[1].split(':')[1], 16), socket: `socket:[${row[9]}]` }));
  const all = (process) => [...listeners(process, 'tcp', '0A'), ...listeners(process, 'udp', '07')];
  await box.configure('dns server 203.0.113.1');
  const ports = () => [...new Set(all(pid).map(({ port }) => port))].sort((a, b) => a - b);
  await until('the five services', () => ports().join() === '22,23,53,80,443');
  const held = readdirSync(`/proc/${pid}/fd`).map((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`));
  for (const { socket } of all(pid)) assert.ok(held.includes(socket));
  assert.equal(all(box.daemon.pid), []);
  const files = held.filter((target) => /^\/.|bpf/.test(target));
  assert.equal(files.map((path) => basename(path)).sort(), ['null', 'services.js']);
});

test('each of its threads is filtered, and it sees nothing but Node, read-only', ({ box }) => {
  const pid = servicesOf(box);
  for (const thread of readdirSync(`/proc/${pid}/task`)) {
    assert.match(inProc(thread, 'status'), /^Uid:\t65529\t65529\t65529\t65529$.*^CapEff:\t0+$.*^Seccomp:\t2$/ms);
  }
  const mounts = inProc(pid, 'mounts').trim().split('\n');
  for (const [, place, , flags] of mounts.map((row) => row.split(' '))) {
    assert.match(flags, /^ro,nosuid,nodev/);
    assert.match(place, /^\/$|\/node(js|_modules)?$|\.so[.\d]*$|ssl|cert/);
  }
  assert.is(inProc(pid, 'oom_score_adj'), '1000\n');
  assert.match(inProc(pid, 'environ'), /^LD_LIBRARY_PATH=[^\0]*\0$/);
});

test('a program in its place reaches neither the state folder nor the daemon, even if they are open to all', async ({
  box,
}) => {
  for (const path of [box.state, join(box.state, 'control.sock'), join(box.state, 'ssh-host-key')])
    chmodSync(path, 0o777);
  const child = spawnServices(box.host.write('probe.js', probe(box.state, box.daemon.pid)));
  const [answer] = await Promise.all([child.stdio[3].toArray(), once(child, 'exit')]);
  assert.equal(JSON.parse(String(Buffer.concat(answer))), {
    'read Node': 'done',
    'listen on a low port': 'done',
    'list the state folder': 'ENOENT',
    'read the host key': 'ENOENT',
    'reach the control socket': 'EPERM',
    'see the daemon in /proc': 'ENOENT',
    'write a file': 'EROFS',
    'signal the daemon': 'EPERM',
    'start a program': 'EPERM',
    'become root': 'EPERM',
  });
});

test.run();
