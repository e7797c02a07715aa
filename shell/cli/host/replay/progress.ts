/** A bar on standard error, while that is a terminal. */
import { SingleBar } from 'cli-progress';
import type { CaptureInput } from './capture-input.ts';

export interface Progress {
  show(packets: number): void;
  end(): void;
}

export function progressOf(input: CaptureInput, isWanted: boolean): Progress {
  if (!isWanted || !process.stderr.isTTY) return { show: () => {}, end: () => {} };
  const format = input.size ? '[{bar}] {percentage}%, {packets} packets, {eta_formatted} left' : '{packets} packets';
  // Its own way to stop lines wrapping would outlast a Ctrl-C.
  const bar = new SingleBar({
    format,
    stream: process.stderr,
    clearOnComplete: true,
    linewrap: true,
    barsize: 30,
    etaBuffer: 200,
  });
  bar.start(input.size ?? 0, 0, { packets: 0 });
  return { show: (packets) => bar.update(input.bytesRead, { packets }), end: () => bar.stop() };
}
