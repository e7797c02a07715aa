// Runs every *.test.ts in a process of its own, or those whose path holds one of the arguments.
// uvu alone exits 0 for an empty file, a forgotten test.run() or a hook that throws, and has no timeout.
import { spawn } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';

const FILE_TIMEOUT_MS = 300_000;
/** Without KVM each boot is slow, so all but one of these run only when they are asked for. */
const BOOT = { folder: 'test/boot/', always: 'test/boot/boot-and-filter.test.ts', timeoutMs: 1_800_000 };
const root = fileURLToPath(new URL('..', import.meta.url));
const wanted = process.argv.slice(2);
const isWanted = (path) =>
  wanted.length > 0
    ? wanted.some((part) => path.includes(part))
    : !path.startsWith(BOOT.folder) || path === BOOT.always;
const files = readdirSync(`${root}test`, { recursive: true })
  .map((name) => `test/${name}`)
  .filter((path) => path.endsWith('.test.ts') && isWanted(path))
  .sort();

function sum(output, label) {
  return [...output.matchAll(new RegExp(`^\\s*${label}:\\s+(\\d+)$`, 'gm'))].reduce((n, m) => n + Number(m[1]), 0);
}

function judge(output, status) {
  const [total, passed, skipped] = ['Total', 'Passed', 'Skipped'].map((label) => sum(output, label));
  const failed = total - passed + skipped;
  if (failed > 0) return { passed, failed, fault: `${total - passed} failed, ${skipped} skipped` };
  if (status !== 0) return { passed, failed: 1, fault: status === null ? 'killed or timed out' : `exit ${status}` };
  if (total === 0) return { passed, failed: 1, fault: 'no test ran' };
  return { passed, failed: 0 };
}

function runFile(path) {
  return new Promise((resolve) => {
    const started = Date.now();
    const child = spawn(process.execPath, ['--import', 'tsx', path], {
      cwd: root,
      env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` },
      stdio: ['ignore', 'pipe', 'pipe'],
      timeout: path.startsWith(BOOT.folder) ? BOOT.timeoutMs : FILE_TIMEOUT_MS,
    });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
    // A process that the test left behind may hold the pipes open.
    child.on('exit', () => setTimeout(() => [child.stdout, child.stderr].map((pipe) => pipe.destroy()), 2000).unref());
    child.on('close', (status) => {
      const result = judge(stripVTControlCharacters(output), status);
      const seconds = ((Date.now() - started) / 1000).toFixed(1);
      if (result.fault) console.log(`FAIL ${path}: ${result.fault}\n${output}`);
      else console.log(`ok   ${path} (${result.passed} in ${seconds} s)`);
      resolve(result);
    });
  });
}

async function runAll(queue, width) {
  const results = [];
  const drain = async () => {
    while (queue.length > 0) results.push(await runFile(queue.shift()));
  };
  await Promise.all(Array.from({ length: width }, drain));
  return results;
}

const results = await runAll([...files], Math.min(availableParallelism(), 4));
if (files.length === 0) console.log(`FAIL no test file matches "${wanted.join(' ')}"`);
const passed = results.reduce((n, result) => n + result.passed, 0);
const failed = results.reduce((n, result) => n + result.failed, files.length === 0 ? 1 : 0);
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
