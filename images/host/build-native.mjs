// Compiles the C into dist/. Only what is older than its sources is built again.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const run = promisify(execFile);
const CC = process.env.CC ?? 'gcc';
const WARNINGS = ['-Wall', '-Wextra', '-Wno-unused-parameter', '-Wno-missing-field-initializers'];

function nodeHeaders() {
  const prefixes = [
    process.env.npm_config_nodedir,
    dirname(dirname(realpathSync(process.execPath))),
    '/usr/local',
    '/usr',
  ];
  const folders = prefixes.filter(Boolean).map((prefix) => join(prefix, 'include/node'));
  // Node-API is stable across versions, so the headers of any Node will do.
  const found = folders.find((folder) => existsSync(join(folder, 'node_api.h')));
  if (found) return found;
  throw new Error(`node_api.h is in none of ${folders.join(', ')}. Install Node's headers (on Debian, libnode-dev).`);
}

function addon(source, output, libraries = []) {
  const flags = ['-O2', '-shared', '-fPIC', '-s', ...WARNINGS, '-I', nodeHeaders()];
  return run(CC, [...flags, source, '-o', output, ...libraries]);
}

function program(source, output) {
  return run(CC, ['-O2', '-s', ...WARNINGS, source, '-o', output]);
}

async function bpfObject(source, output) {
  // Debian keeps asm/types.h in a folder for each architecture, which clang does not search when its target is BPF.
  const { stdout: architecture } = await run(CC, ['-print-multiarch']);
  const flags = [
    '-O2',
    '-g',
    '-target',
    'bpf',
    '-mcpu=v3',
    ...WARNINGS,
    '-I',
    join('/usr/include', architecture.trim()),
  ];
  return run('clang', [...flags, `-fdebug-prefix-map=${dirname(source)}=.`, '-c', source, '-o', output]);
}

const TARGETS = [
  { name: 'sockets.node', source: 'drivers/linux/native/sockets.c', compile: addon },
  { name: 'netlink.node', source: 'drivers/linux/native/netlink.c', compile: addon },
  { name: 'capture.node', source: 'drivers/linux/native/capture.c', compile: addon },
  { name: 'clock.node', source: 'drivers/linux/native/clock.c', compile: addon },
  { name: 'terminal.node', source: 'drivers/linux/native/terminal.c', compile: addon },
  { name: 'allocator.node', source: 'drivers/linux/native/allocator.c', compile: addon },
  { name: 'notify.node', source: 'drivers/linux/native/notify.c', compile: addon },
  { name: 'confine', source: 'drivers/linux/native/confine.c', compile: program },
  { name: 'bpf.node', source: 'drivers/linux/native/bpf.c', compile: addon, libraries: ['-lbpf'], isForCache: true },
  { name: 'flow-cache.bpf.o', source: 'drivers/bpf/flow-cache.c', compile: bpfObject, isForCache: true },
  { name: 'frame-ring.bpf.o', source: 'drivers/bpf/frame-ring.c', compile: bpfObject, isForCache: true },
  { name: 'tunnel-frame.bpf.o', source: 'drivers/bpf/tunnel-frame.c', compile: bpfObject, isForCache: true },
];

function lacksCacheTools(error) {
  return error.code === 'ENOENT' || /bpf\/\w+\.h\W+(No such file|file not found)/.test(error.stderr ?? '');
}

function isFresh(output, source) {
  const folder = dirname(source);
  const inputs = [fileURLToPath(import.meta.url), ...readdirSync(folder).map((name) => join(folder, name))];
  return existsSync(output) && inputs.every((input) => statSync(input).mtimeMs <= statSync(output).mtimeMs);
}

async function buildTarget(root, target) {
  const [source, output] = [join(root, target.source), join(root, 'dist', target.name)];
  if (isFresh(output, source)) return;
  // A running daemon has the old file mapped, so it is replaced and not rewritten.
  const draft = `${output}.${process.pid}`;
  try {
    process.stderr.write((await target.compile(source, draft, target.libraries)).stderr);
    renameSync(draft, output);
  } catch (error) {
    if (!target.isForCache || !lacksCacheTools(error)) throw error;
    rmSync(output, { force: true });
    console.error(
      `ashlar: ${target.name} needs clang and libbpf-dev. Without it, Ashlar runs with no flow cache and no tunnels.`,
    );
  }
}

export function unbuilt(root) {
  return TARGETS.map(({ name }) => name).filter((name) => !existsSync(join(root, 'dist', name)));
}

export async function buildNative(root) {
  mkdirSync(join(root, 'dist'), { recursive: true });
  await Promise.all(TARGETS.map((target) => buildTarget(root, target)));
}
