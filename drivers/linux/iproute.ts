/** Runs the programs of iproute2, many commands to a process: for lanes, tunnels, and devices in other namespaces. */
import { execFile } from 'node:child_process';
import { NEEDS_RIGHTS } from './netlink.ts';

export const PATH = `${process.env.PATH ?? '/usr/bin:/bin'}:/usr/sbin:/sbin`;
const TIMEOUT_MS = 30_000;
const MAX_OUTPUT_BYTES = 64 << 20;

function explain(program: string, error: Error & { code?: unknown }, stderr: string, lines: readonly string[]): string {
  if (error.code === 'ENOENT') {
    return `the program "${program}" is missing. Install ${program === 'nsenter' ? 'util-linux' : 'iproute2'}.`;
  }
  const failedLine = lines[Number(/Command failed -:(\d+)/.exec(stderr)?.[1]) - 1];
  const cause = stderr.trim().split('\n')[0] || error.message;
  if (cause.includes('Operation not permitted')) return NEEDS_RIGHTS;
  return `"${failedLine ? `${program} ${failedLine}` : program}" failed: ${cause}`;
}

export function run([program, ...args]: readonly string[], lines: readonly string[] = []): Promise<string> {
  return new Promise((resolve, reject) => {
    const options = { env: { PATH }, timeout: TIMEOUT_MS, maxBuffer: MAX_OUTPUT_BYTES };
    const child = execFile(program, args, options, (error, stdout, stderr) => {
      if (error) reject(new Error(explain(program, error, stderr, lines)));
      else resolve(stdout);
    });
    // A program that ends before it has read everything is reported above.
    child.stdin?.on('error', () => {});
    child.stdin?.end(lines.map((line) => `${line}\n`).join(''));
  });
}

/** Stops at the first line that fails. */
export async function tcBatch(lines: readonly string[]): Promise<void> {
  await run(['tc', '-batch', '-'], lines);
}

export async function ipInNamespaceOf(pid: number, lines: readonly string[]): Promise<void> {
  await run(['nsenter', `--net=/proc/${pid}/ns/net`, 'ip', '-batch', '-'], lines);
}
