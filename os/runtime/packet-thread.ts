/** The packet thread's entry. Its loop takes turns between each side's frames, the engine's clock and requests. */
import { constants, getPriority, setPriority } from 'node:os';
import { types } from 'node:util';
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { sockets } from '../../drivers/linux/sockets.ts';
import type { Task } from '../engine/ports.ts';
import { inlineMore } from './inlining.ts';
import { type Descriptors, type Request, STOP, type ThreadMessage } from './packet-thread-messages.ts';
import { Pump, type PumpOptions } from './packet-thread-pump.ts';
import { MAIN_THREAD, StallWatch } from './stall-watch.ts';

const main = parentPort as MessagePort;
const descriptors: Descriptors = workerData;
const BELL = 1 << descriptors.queues.length;
const LINK_EVENTS = BELL << 1;

const running: { readonly id: number; readonly task: Task<unknown> }[] = [];

const mainWatch = new StallWatch(MAIN_THREAD);

let isStopping = false;

/** On Linux this concerns only the calling thread. Frames then do not wait behind the compiler or a commit. */
function raisePriority(): void {
  try {
    setPriority(
      Math.max(getPriority() + constants.priority.PRIORITY_ABOVE_NORMAL, constants.priority.PRIORITY_HIGHEST),
    );
  } catch {
    // It is not allowed in a user namespace.
  }
}

function tell(message: ThreadMessage): void {
  main.postMessage(message);
}

/** Requests that are not the pump's own are the engine's. */
function* taskFor(pump: Pump, { name, args }: Request): Task<unknown> {
  const owner = name in pump.requests ? pump.requests : pump.engine.control;
  const handler = Reflect.get(owner, name);
  if (typeof handler !== 'function') throw new Error(`The engine has no request "${name}".`);
  const result = handler.apply(owner, args);
  return types.isGeneratorObject(result) ? yield* result as Task<unknown> : result;
}

function step(id: number, task: Task<unknown>): void {
  try {
    const { done, value } = task.next();
    if (done) tell({ kind: 'answer', id, value });
    else running.push({ id, task });
  } catch (error) {
    tell({ kind: 'refusal', id, error });
  }
}

/** One request a turn, so that a flood of them cannot hold up frames. Returns whether there was one. */
function takeRequest(pump: Pump): boolean {
  const request: Request | undefined = receiveMessageOnPort(main)?.message;
  if (request) mainWatch.heard();
  if (request?.name === STOP) isStopping = true;
  else if (request) step(request.id, taskFor(pump, request));
  return request !== undefined;
}

function serve(pump: Pump): void {
  const watched = Int32Array.of(...pump.queues.watched, descriptors.bell, descriptors.linkEvents);
  const bell = Int32Array.of(descriptors.bell);
  let mayHaveRequests = true;
  while (!isStopping) {
    const spare = mayHaveRequests || running.length > 0 ? 0 : pump.microsecondsToSpare();
    const gather = Math.min(spare, pump.gathering.microseconds);
    if (gather > 0) sockets.waitForInput(bell, gather);
    const ready = sockets.waitForInput(watched, spare - gather);
    pump.serveFrames(ready);
    if (ready & BELL) {
      sockets.discardInput(descriptors.bell);
      mayHaveRequests = true;
    }
    if (ready & LINK_EVENTS) {
      sockets.discardInput(descriptors.linkEvents);
      tell({ kind: 'links-changed' });
    }
    const next = running.shift();
    if (next) step(next.id, next.task);
    if (mayHaveRequests) mayHaveRequests = takeRequest(pump);
    pump.finishTurn();
    mainWatch.look();
  }
}

// The thread ends when this returns. If it throws, the cache is left running, as after a crash.
main.once('message', ({ id, name, args }: Request) => {
  if (name === STOP) return;
  const pump = new Pump(descriptors.queues, args[0] as PumpOptions, (events) => tell({ kind: 'events', events }));
  tell({ kind: 'answer', id, value: pump.startReport });
  raisePriority();
  inlineMore();
  serve(pump);
  pump.close();
});
