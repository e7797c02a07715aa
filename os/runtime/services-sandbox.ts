/** Starts the services process, confined before any JavaScript runs. drivers/linux/native/confine.c does the work. */
import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { builtFile } from '../../drivers/linux/built.ts';

/** No distribution hands this id out. As `nobody`, the process could be traced by every other `nobody`. */
const SERVICES_ID = 65529;

const NODE_FLAGS = ['--max-semi-space-size=1', '--max-old-space-size=256', '--v8-pool-size=1'];

/** A distribution's Node takes some of its own modules, and the authorities that it trusts, from these. */
const OF_A_SHARED_NODE = [
  ...['/usr/share/nodejs', '/usr/lib/node_modules', '/usr/lib/ssl'],
  ...['/etc/ssl/certs', '/usr/share/ca-certificates', '/etc/pki/tls/cert.pem'],
];

function isMapped(file: string): boolean {
  const rows = readFileSync(file, 'utf8').trim().split('\n');
  return rows.some((row) => {
    const [first, , count] = row.trim().split(/\s+/).map(Number);
    return SERVICES_ID >= first && SERVICES_ID < first + count;
  });
}

/** A rootless user namespace has no second user to become. */
function identity(): number {
  return isMapped('/proc/self/uid_map') && isMapped('/proc/self/gid_map') ? SERVICES_ID : 0;
}

/** Asks the loader, as `ldd` does. */
function librariesOfNode(): string[] {
  const env = { LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH, LD_TRACE_LOADED_OBJECTS: '1' };
  const listing = spawnSync(process.execPath, ['--version'], { env, encoding: 'utf8' }).stdout ?? '';
  return [...listing.matchAll(/\s(\/.*) \(0x/g)].map(([, path]) => resolve(path.replace(/^.* => /, '')));
}

/**
 * The program is one bundle, given as standard input, so that none of Ashlar's files need be in its sight. The link to
 * the daemon is descriptor 3. Node takes the place of `confine`, so the child's pid is that of the services.
 */
export function spawnServices(bundle = builtFile('services.js')): ChildProcess {
  const libraries = librariesOfNode();
  const isShared = Reflect.get(process.config.variables, 'node_shared_openssl') === true;
  const paths = [process.execPath, ...libraries, ...(isShared ? OF_A_SHARED_NODE.filter(existsSync) : [])];
  const node = [process.execPath, ...NODE_FLAGS, '-', 'ashlar-services'];
  const program = openSync(bundle, 'r');
  try {
    return spawn(builtFile('confine'), [String(identity()), ...paths, '--', ...node], {
      stdio: [program, 'ignore', 'pipe', 'pipe'],
      // The loader has neither its cache nor /proc to find them by.
      env: { LD_LIBRARY_PATH: [...new Set(libraries.map(dirname))].join(':') },
      // Away from the daemon's terminal, and from its Ctrl-C.
      detached: true,
    });
  } finally {
    closeSync(program);
  }
}
