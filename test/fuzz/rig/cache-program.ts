// Builds and runs ../cache/harness.c: under libFuzzer, or as a program that says what became of each input.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { endianness } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { scratchFolder } from '../../support/scratch.ts';

// As in harness.c.
export const [ON_WAN, ON_LAN, ON_SWITCH, STANDBY] = [0, 1, 2, 3];
export const [ROUTED, FLOODED, MERGED, UNFINISHED, UNMENDED, CROWDED] = [4, 8, 16, 32, 64, 128];
export const [MTU, SEGMENT, REGION_SPAN] = [200, 100, 127];
export const HOP_MACS = Buffer.from('02bb0000000202bb00000001', 'hex');
export const LONGEST_INPUT = 320;

const SOURCE = fileURLToPath(new URL('../cache/harness.c', import.meta.url));

function compile(...flags) {
  const program = join(scratchFolder(), 'harness');
  execFileSync('clang', [
    '-O1',
    '-g',
    '-fno-strict-aliasing',
    '-Werror=macro-redefined',
    ...flags,
    SOURCE,
    '-o',
    program,
  ]);
  return program;
}

export class CacheProgram {
  // Traps need none of clang's libraries, so neither does `npm test`.
  readonly #path = compile('-DREPORTING=1', '-fsanitize=undefined', '-fsanitize-trap=undefined');
  #running;

  #start() {
    const child = spawn(this.#path);
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    let complaint = '';
    child.stderr.on('data', (text) => (complaint += text));
    return { child, lines, ended: once(child, 'close').then(([, signal]) => complaint || `${signal}`) };
  }

  /** `fate` is empty for an input that holds no frame. */
  async take(input) {
    this.#running ??= this.#start();
    const { child, lines, ended } = this.#running;
    const length = Buffer.alloc(2);
    length[`writeUInt16${endianness()}`](input.length);
    child.stdin.write(Buffer.concat([length, input]));
    const { done, value } = await lines.next();
    if (done) {
      this.#running = undefined;
      throw new Error(`the C failed: ${await ended}`);
    }
    const [fate, ...parts] = value.split(' ');
    const [arrived, left, flow] = parts.map((hex) => Buffer.from(hex, 'hex'));
    return { fate, arrived, left, flow };
  }

  async end() {
    this.#running?.child.stdin.end();
    await this.#running?.ended;
  }
}

/** Adds to the inputs in `folder` those that take new edges of the C. */
export function underLibFuzzer({ seeds, folder, seed, seconds }) {
  const program = compile('-DREPORTING=0', '-fsanitize=fuzzer,address,undefined', '-fno-sanitize-recover=all');
  const [seedFolder, found] = [scratchFolder(), scratchFolder()];
  for (const [index, input] of seeds.entries()) writeFileSync(join(seedFolder, `${index}`), input);
  mkdirSync(folder, { recursive: true });
  const options = {
    seed,
    // To libFuzzer, 0 is no limit.
    max_total_time: Math.max(Math.round(seconds), 1),
    max_len: LONGEST_INPUT,
    use_value_profile: 1,
    artifact_prefix: `${found}/`,
  };
  const flags = Object.entries(options).map(([name, value]) => `-${name}=${value}`);
  const script = '"$@"; status=$?; times; exit $status';
  const { status, stdout, stderr } = spawnSync('sh', ['-c', script, 'sh', program, ...flags, folder, seedFolder], {
    encoding: 'utf8',
    maxBuffer: 1 << 28,
  });
  const fault = stderr.replace(/^(#\d+\t|INFO: ).*\n/gm, '');
  const finds = readdirSync(found).map((name) => ({ input: readFileSync(join(found, name)), fault }));
  if (status !== 0 && finds.length === 0) throw new Error(`libFuzzer failed: ${fault}`);
  const steps = [...stderr.matchAll(/^#(\d+)\t\w+ +cov: (\d+)/gm)].map(([, count, edges]) => [+count, +edges]);
  const [executions, edges] = steps.at(-1) ?? [];
  const cpuSeconds = [...stdout.matchAll(/(\d+)m([\d.]+)s/g)].reduce((sum, [, m, s]) => sum + 60 * +m + +s, 0);
  return {
    finds,
    cpuSeconds,
    totals: { executions, edges, lastNewEdge: steps.find((step) => step[1] === edges)?.[0] },
  };
}
