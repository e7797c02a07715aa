// The bootable image in QEMU: its size, its time to boot, and a full session table and flow cache in 256 MB.
import { execFileSync } from 'node:child_process';
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packInitramfs, place } from '../../images/build/tools.ts';
import { imageThatRuns, makeImage } from '../boot/support/images.ts';
import { assertServesPages } from '../boot/support/pages.ts';
import { pingsOut, withMachine } from '../boot/support/scene.ts';
import { OUTSIDE } from '../support/namespaces.ts';
import { scratchFolder } from '../support/scratch.ts';
import { alternate, figure, median, spread } from './rig/figures.ts';

const CONVERSATIONS = new URL('rig/conversations.mjs', import.meta.url).pathname;
const FILL_PATIENCE_MS = 1_800_000;
/** One host may hold only half the table. */
const CALLERS = ['203.0.113.21', '203.0.113.22', '203.0.113.23', '203.0.113.24'];
/** The table's last rows are for logins. */
const CONSOLE_ROWS = 1024;

const BARE_INIT = `#!/bin/busybox sh
busybox mkdir /proc; busybox mount -t proc proc /proc; read seconds rest < /proc/uptime
busybox mkdir -p /dev; busybox mount -t devtmpfs dev /dev; echo "took $seconds s" > /dev/ttyS0
exec busybox sh`;

/** From its process's creation, which /proc gives in hundredths of a second, to its first line. */
const BARE_NODE = `
  import { readFileSync } from 'node:fs';
  const now = parseFloat(readFileSync('/proc/uptime', 'utf8'));
  console.log('took', (now - readFileSync('/proc/self/stat', 'utf8').split(' ')[21] / 100).toFixed(2), 's');`;

async function bareBusybox(image) {
  const [folder, initramfs] = [scratchFolder(), join(scratchFolder(), 'initramfs')];
  const busybox = execFileSync('sh', ['-c', 'command -v busybox'], { encoding: 'utf8' }).trim();
  const libraries = execFileSync('sh', ['-c', 'ldd "$0" || true', busybox], { encoding: 'utf8' }).match(/\/\S+/g) ?? [];
  for (const path of libraries) place(path, join(folder, path));
  place(busybox, join(folder, 'bin/busybox'));
  writeFileSync(join(folder, 'init'), BARE_INIT, { mode: 0o755 });
  await packInitramfs(folder, readdirSync(folder, { recursive: true }).sort(), initramfs);
  return { ...image, initramfs };
}

function secondsTo({ image, pattern }) {
  return withMachine({ image }, async ({ machine }) => {
    await machine.powerOn();
    return Number(pattern.exec(await machine.expect(pattern))[1]);
  });
}

async function bootTime(bench, image) {
  const contenders = [
    { image: await bareBusybox(image), pattern: /took ([\d.]+) s/ },
    { image: await imageThatRuns(BARE_NODE), pattern: /took ([\d.]+) s/ },
    { image, pattern: /forwarding ([\d.]+) s after/ },
  ];
  const results = await alternate(contenders, bench.quick ? 1 : 3, secondsTo, { warmUp: false });
  const [busybox, node, ashlar] = contenders.map((contender) => results.get(contender));
  const limit = 2 * median(busybox) + median(node);
  bench.target({
    work: 'Image: kernel start to forwarding',
    result: `${spread(ashlar)} s`,
    target: `${figure(limit)} s: twice busybox's ${spread(busybox)}, and Node's ${spread(node)}`,
    met: median(ashlar) <= limit,
  });
}

function fullTable(bench, image) {
  return withMachine({ image }, async ({ machine, inside, outside }) => {
    await machine.boot({ memoryMb: 256 });
    await pingsOut(inside);
    // None may time out while a slow machine makes the rest.
    await machine.shell('configure terminal', 'filter outgoing', 'timeout ongoing 1h', 'end');
    const { sessionCapacity } = await machine.show('status');
    await outside.start([process.execPath, CONVERSATIONS, 'answer']).waitFor(/listening/);
    await inside.ip(...CALLERS.map((address) => `address add ${address}/24 dev eth0`));
    const calls = [process.execPath, CONVERSATIONS, 'call', OUTSIDE, `${sessionCapacity}`, ...CALLERS];
    await inside.must(calls, { timeoutMs: FILL_PATIENCE_MS });
    // The pages are loaded last, when there is least room for them.
    await assertServesPages({ inside });
    const { sessions, cache } = await machine.show('status');
    const { free, files } = await machine.memory();
    const crash = /(init: Ashlar|Out of memory|services process ended).*/.exec(machine.console)?.[0];
    const left = `${figure(free)} MB free and ${figure(files)} MB of files${crash ? `, after "${crash}"` : ''}`;
    bench.target({
      work: 'Image: 256 MB of RAM',
      result: `${sessions} of ${sessionCapacity} sessions, ${cache.flows} cached flows; ${left}`,
      target: 'serves its pages with a full table, all cached both ways',
      met: !crash && Math.min(sessions, cache.flows / 2) > 0.99 * (sessionCapacity - CONSOLE_ROWS),
    });
  });
}

export default async function (bench) {
  const image = await makeImage({ forDownload: true });
  const megabytes = statSync(`${image.disk}.xz`).size / 1e6;
  bench.target({ work: 'Image: download', result: `${figure(megabytes)} MB`, target: '80 MB', met: megabytes <= 80 });
  await bootTime(bench, image);
  await fullTable(bench, image);
}
