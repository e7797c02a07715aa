// Hangs one thread of a running daemon.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { getPriority } from 'node:os';
import * as assert from 'uvu/assert';

/** It is the one that has raised its priority. */
export function packetThreadOf(pid) {
  const threads = readdirSync(`/proc/${pid}/task`).map(Number);
  return threads.find((thread) => getPriority(thread) < getPriority(pid));
}

export async function hold(thread) {
  const holder = spawn('python3', ['test/lab/daemon/stop-thread.py', String(thread)], { stdio: ['ignore', 'pipe', 2] });
  assert.is(String((await Promise.race([once(holder.stdout, 'data'), once(holder, 'exit')]))[0]).trim(), 'held');
}
