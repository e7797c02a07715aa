// Compiles the C into dist/. Only what is older than its sources is built again.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, realpathSync, renameSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const run = promisify(execFile);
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

function addon(source, output, ...libraries) {
  const flags = ['-O2', '-shared', '-fPIC', '-s', ...WARNINGS, '-I', nodeHeaders()];
  return run(process.env.CC ?? 'gcc', [...flags, source, '-o', output, ...libraries]);
}

const TARGETS = [{ name: 'sockets.node', source: 'drivers/linux/native/sockets.c', compile: addon }];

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
  const { stderr } = await target.compile(source, draft);
  process.stderr.write(stderr);
  renameSync(draft, output);
}

export async function buildNative(root) {
  mkdirSync(join(root, 'dist'), { recursive: true });
  await Promise.all(TARGETS.map((target) => buildTarget(root, target)));
}
