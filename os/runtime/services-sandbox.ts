/** Starts the services process: in a network namespace of its own, and without privilege before any JavaScript runs. */
import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';

/** No distribution hands this id out. As `nobody`, the process could be traced by every other `nobody`. */
const SERVICES_ID = 65529;

const NODE_FLAGS = ['--max-semi-space-size=1', '--max-old-space-size=256', '--v8-pool-size=1'];

/**
 * Lets the services bind low ports, and addresses that the namespace gets only once they listen. While it has no
 * address at all, Linux takes any for a broadcast one, and would send that socket's replies from another.
 */
const ALLOW_BINDING = [
  'echo 0 > /proc/sys/net/ipv4/ip_unprivileged_port_start',
  'echo 1 > /proc/sys/net/ipv4/ip_nonlocal_bind',
  'ip link set dev lo up',
  'exec "$@"',
].join(' && ');

function isMapped(file: string): boolean {
  const rows = readFileSync(file, 'utf8').trim().split('\n');
  return rows.some((row) => {
    const [first, , count] = row.trim().split(/\s+/).map(Number);
    return SERVICES_ID >= first && SERVICES_ID < first + count;
  });
}

/** A rootless user namespace has no second user to become. */
function identity(): string[] {
  if (!isMapped('/proc/self/uid_map') || !isMapped('/proc/self/gid_map')) return [];
  return [`--reuid=${SERVICES_ID}`, `--regid=${SERVICES_ID}`, '--clear-groups'];
}

/**
 * The program is one bundle, given as standard input, so the new user needs no right to any file. The link to the
 * daemon is descriptor 3. Each step replaces the one before, so the child's pid is that of the services.
 */
export function spawnServices(): ChildProcess {
  const program = openSync(new URL('services.js', import.meta.url), 'r');
  const dropRights = ['--no-new-privs', '--bounding-set=-all', '--inh-caps=-all', '--pdeathsig=KILL', ...identity()];
  const node = [process.execPath, ...NODE_FLAGS, '-', 'ashlar-services'];
  try {
    return spawn('unshare', ['--net', 'sh', '-c', ALLOW_BINDING, 'sh', 'setpriv', ...dropRights, ...node], {
      stdio: [program, 'ignore', 'pipe', 'pipe'],
      cwd: '/',
      env: { PATH: `${process.env.PATH}:/usr/bin:/bin:/usr/sbin:/sbin` },
      // Away from the daemon's terminal, and from its Ctrl-C.
      detached: true,
    });
  } finally {
    closeSync(program);
  }
}
