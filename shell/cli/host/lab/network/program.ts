/** A program running in a lab host, and what it has printed. */
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { PATIENCE_MS, until } from './until.ts';

/** A string is run by `sh`. Words are passed on as they are, so use them for anything that a user typed. */
export type Command = string | readonly string[];

export interface Outcome {
  /** Null if a signal ended it. */
  readonly status: number | null;
  readonly ok: boolean;
  readonly stdout: string;
  readonly stderr: string;
  /** Both streams, in the order they were read. */
  readonly output: string;
}

const MAX_KEPT_CHARACTERS = 32 << 20;
const PIPE_GRACE_MS = 500;
const STOP_GRACE_MS = 10_000;

export const environment = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };

export function wordsOf(command: Command): readonly string[] {
  return typeof command === 'string' ? ['sh', '-c', command] : command;
}

/** By the numbers of the machine's own PID namespace. Empty for a process that has ended. */
export function childrenOf(pid: number): number[] {
  try {
    return readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
  } catch {
    return [];
  }
}

function signalIfAlive(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
}

export class Program {
  readonly label: string;
  /** `nsenter` or `unshare`, with the program's streams. The program is its only child. */
  readonly launcher: ChildProcessWithoutNullStreams;
  readonly ended: Promise<Outcome>;
  stdout = '';
  stderr = '';
  output = '';
  running = true;
  readonly #news = new EventEmitter().setMaxListeners(0);

  constructor(label: string, [launcher, ...words]: readonly string[], env: NodeJS.ProcessEnv = {}) {
    this.label = label;
    // A session of its own keeps the terminal's Ctrl-C from it.
    this.launcher = spawn(launcher, words, { detached: true, env: { ...environment, ...env } });
    this.launcher.stdin.on('error', () => {});
    this.launcher.on('error', (error) => this.#keep('stderr', `${launcher} cannot be run: ${error.message}\n`));
    for (const stream of ['stdout', 'stderr'] as const) {
      this.launcher[stream].setEncoding('utf8').on('data', (text: string) => this.#keep(stream, text));
    }
    this.ended = new Promise((resolve) => {
      const finish = (status: number | null) => {
        this.running = false;
        this.#news.emit('change');
        resolve({ status, ok: status === 0, stdout: this.stdout, stderr: this.stderr, output: this.output });
      };
      this.launcher.on('close', finish);
      // A program that leaves a daemon behind never closes its pipes.
      this.launcher.on('exit', (status) => setTimeout(() => setImmediate(finish, status), PIPE_GRACE_MS).unref());
    });
  }

  #keep(stream: 'stdout' | 'stderr', text: string): void {
    if (this.output.length > MAX_KEPT_CHARACTERS) return;
    this[stream] += text;
    this.output += text;
    this.#news.emit('change');
  }

  /** As the machine numbers it. Undefined before it has started and after it has ended. */
  get pid(): number | undefined {
    return this.running && this.launcher.pid ? childrenOf(this.launcher.pid)[0] : undefined;
  }

  write(input: string | Uint8Array): void {
    this.launcher.stdin.write(input);
  }

  /** Waits until either stream has shown `pattern`. Fails, with all that was printed, if the program ends first. */
  async waitFor(pattern: RegExp, timeoutMs = PATIENCE_MS): Promise<RegExpMatchArray> {
    const signal = AbortSignal.timeout(timeoutMs);
    while (this.running && !signal.aborted && !pattern.test(this.output)) {
      await once(this.#news, 'change', { signal }).catch(() => {});
    }
    const match = this.output.match(pattern);
    if (match) return match;
    const fault = this.running
      ? `did not print ${pattern} in ${timeoutMs / 1000} s`
      : `ended before printing ${pattern}`;
    throw new Error(`${this.label} ${fault}:\n${this.output}`);
  }

  /** Signals the program alone, and not its children. */
  async kill(signal: NodeJS.Signals): Promise<void> {
    const pid = await until(`${this.label} to start`, () => this.pid ?? !this.running);
    if (pid !== true) signalIfAlive(pid, signal);
  }

  /** Signals the program and its children, as a terminal would, and waits for it to end. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Outcome> {
    const family = (pid: number): number[] => childrenOf(pid).flatMap((child) => [child, ...family(child)]);
    const descendants = this.pid ? family(this.pid) : [];
    await this.kill(signal);
    for (const pid of descendants) signalIfAlive(pid, signal);
    const lastResort = setTimeout(() => this.kill('SIGKILL'), STOP_GRACE_MS);
    return this.ended.finally(() => clearTimeout(lastResort));
  }
}
