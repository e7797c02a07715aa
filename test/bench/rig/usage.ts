// CPU time and memory, read for each process, so that other work on the machine is not counted.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { childrenOf } from '../../support/namespaces.ts';

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** Empty for a thread or a file that has just gone. */
function orEmpty(read, path) {
  try {
    return read(path, 'utf8');
  } catch {
    return '';
  }
}

function familyOf(pid) {
  return [pid, ...childrenOf(pid).flatMap(familyOf)];
}

/** The kernel does a packet's work in the thread that sent it, and hands it to these when that thread must yield. */
export const SOFTIRQ_THREADS = childrenOf(2).filter((pid) =>
  orEmpty(readFileSync, `/proc/${pid}/comm`).startsWith('ksoftirqd'),
);

/** Each thread's user and kernel time, by the scheduler's own clock rather than by sampled ticks. */
function threadTimes(pids) {
  const threads = pids.flatMap((pid) =>
    [...orEmpty(readdirSync, `/proc/${pid}/task`)].map((id) => `${pid}/task/${id}`),
  );
  return new Map(threads.map((thread) => [thread, orEmpty(readFileSync, `/proc/${thread}/schedstat`).split(' ')[0]]));
}

/** Returns a function that gives the nanoseconds of CPU that these processes and their children have used since. */
export function cpuMeter(pids) {
  const before = threadTimes(pids.flatMap(familyOf));
  return () =>
    sum([...threadTimes(pids.flatMap(familyOf))].map(([thread, ns]) => (ns ? ns - (before.get(thread) ?? 0) : 0)));
}

/** Leaves out mapped BPF arrays, which `mapBytes` counts whole. */
function pssBytes(pid) {
  const mappings = readFileSync(`/proc/${pid}/smaps`, 'utf8').split(/^(?=[0-9a-f]+-[0-9a-f]+ )/m);
  const own = mappings.filter((mapping) => !mapping.includes('bpf-map'));
  return 1024 * sum(own.map((mapping) => Number(mapping.match(/^Pss:\s+(\d+)/m)[1])));
}

function mapBytes(pid) {
  const maps = readdirSync(`/proc/${pid}/fd`)
    .filter((fd) => orEmpty(readlinkSync, `/proc/${pid}/fd/${fd}`).includes('bpf-map'))
    .map((fd) => readFileSync(`/proc/${pid}/fdinfo/${fd}`, 'utf8'))
    .map((info) => [info.match(/^map_id:\s+(\d+)/m)[1], Number(info.match(/^memlock:\s+(\d+)/m)[1])]);
  return sum([...new Map(maps).values()]);
}

/** Of an appliance's daemon and its children, in decimal megabytes. */
export function memoryOf(box) {
  const pids = familyOf(box.daemon.pid);
  return { pss: sum(pids.map(pssBytes)) / 1e6, maps: sum(pids.map(mapBytes)) / 1e6, processes: pids.length };
}

/** The share of the whole machine that is in use while the bench does nothing. */
export async function otherLoad() {
  const read = () => {
    const ticks = readFileSync('/proc/stat', 'utf8').split('\n')[0].split(/\s+/).slice(1, 9).map(Number);
    return { all: sum(ticks), idle: ticks[3] + ticks[4] };
  };
  const before = read();
  await sleep(500);
  const after = read();
  return 1 - (after.idle - before.idle) / (after.all - before.all);
}
