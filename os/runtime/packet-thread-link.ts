/** The main thread's end of the packet thread, and the owner of the descriptors that the two share. */
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { Worker } from 'node:worker_threads';
import { builtFile } from '../../drivers/linux/built.ts';
import { QUEUE_BYTES } from '../../drivers/linux/frame-queues.ts';
import { NEEDS_RIGHTS } from '../../drivers/linux/netlink.ts';
import { sockets } from '../../drivers/linux/sockets.ts';
import { SIDE_NAMES, type Side } from '../engine/rules.ts';
import { type Descriptors, type Notice, type Request, STOP, type ThreadMessage } from './packet-thread-messages.ts';

/** The packet path makes little garbage, and a small nursery keeps the idle daemon small. */
const YOUNG_GENERATION_MB = 4;
const STOP_GRACE_MS = 5000;

function openDescriptors(): Descriptors {
  try {
    const queues = SIDE_NAMES.map(() => sockets.openPacketSocket(QUEUE_BYTES));
    return { queues, bell: sockets.openBell(), linkEvents: sockets.openLinkEvents() };
  } catch (error) {
    throw (error as NodeJS.ErrnoException).errno === constants.errno.EPERM ? new Error(NEEDS_RIGHTS) : error;
  }
}

export class PacketThread {
  /** Resolves with the cause when the thread is gone, for whatever reason. */
  readonly ended: Promise<Error>;
  private readonly descriptors = openDescriptors();
  private readonly worker: Worker;
  private readonly waiting = new Map<number, { resolve(value: unknown): void; reject(error: unknown): void }>();
  private nextId = 0;
  private cause: Error | undefined;

  constructor(onNotice: (notice: Notice) => void) {
    this.worker = new Worker(builtFile('packet-thread.cjs'), {
      workerData: this.descriptors,
      execArgv: [],
      trackUnmanagedFds: false,
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    });
    this.worker.on('message', (message: ThreadMessage) => {
      if (message.kind === 'answer') this.takeWaiting(message.id)?.resolve(message.value);
      else if (message.kind === 'refusal') this.takeWaiting(message.id)?.reject(message.error);
      else onNotice(message);
    });
    this.worker.on('error', (error) => {
      this.cause ??= error;
    });
    this.ended = new Promise((resolve) => this.worker.on('exit', () => resolve(this.cleanUp())));
  }

  request<Result>(name: string, ...args: unknown[]): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.cause) throw this.cause;
      const id = this.nextId++;
      this.worker.postMessage({ id, name, args } satisfies Request);
      this.waiting.set(id, { resolve, reject });
      sockets.ringBell(this.descriptors.bell);
    });
  }

  /** From now on, what arrives at the device is the side's. */
  listen(side: Side, ifindex: number): void {
    if (this.cause) throw this.cause;
    sockets.bindPacketSocket(this.descriptors.queues[side], ifindex);
  }

  async end(): Promise<void> {
    const answer = this.request(STOP).catch(() => {});
    this.cause ??= new Error('forwarding has stopped.');
    const lastResort = setTimeout(() => this.worker.terminate(), STOP_GRACE_MS);
    await Promise.all([answer, this.ended]);
    clearTimeout(lastResort);
  }

  private takeWaiting(id: number) {
    const waiting = this.waiting.get(id);
    this.waiting.delete(id);
    return waiting;
  }

  private cleanUp(): Error {
    this.cause ??= new Error('the packet thread ended.');
    for (const { reject } of this.waiting.values()) reject(this.cause);
    this.waiting.clear();
    const { queues, bell, linkEvents } = this.descriptors;
    for (const descriptor of [...queues, bell, linkEvents]) closeSync(descriptor);
    return this.cause;
  }
}
