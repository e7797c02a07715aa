/**
 * A serial port as a stream. `serialport` opens it and sets the line, but its own stream is not used: that spins for
 * ever on a port that has hung up, and stalls when it waits to read and to write at once.
 */
import { readSync, writeSync } from 'node:fs';
import { Duplex } from 'node:stream';
import type { LinuxPortBinding } from '@serialport/bindings-cpp';

const POLL_EVENTS = { readable: 1, writable: 2 } as const;
const READ_SIZE = 4096;

export class SerialLine extends Duplex {
  readonly #port: LinuxPortBinding;
  readonly #scratch = Buffer.alloc(READ_SIZE);
  #awaited = 0;

  /** 8 data bits, no parity, 1 stop bit and no flow control. */
  static async open(device: string, speed: number): Promise<SerialLine> {
    const { SerialPort } = await import('serialport');
    const port = await SerialPort.binding.open({
      path: device,
      baudRate: speed,
      dataBits: 8,
      parity: 'none',
      stopBits: 1,
    });
    return new SerialLine(port as LinuxPortBinding);
  }

  private constructor(port: LinuxPortBinding) {
    super();
    this.#port = port;
  }

  get descriptor(): number {
    return this.#port.fd as number;
  }

  setSpeed(speed: number): Promise<void> {
    return this.#port.update({ baudRate: speed });
  }

  override _read(): void {
    this.#whenReady('readable', (descriptor) => {
      const length = readSync(descriptor, this.#scratch);
      if (length === 0) throw new Error('the line hung up');
      this.push(Buffer.from(this.#scratch.subarray(0, length)));
    });
  }

  override _write(bytes: Buffer, _encoding: string, done: () => void): void {
    let sent = 0;
    this.#whenReady('writable', (descriptor) => {
      while (sent < bytes.length) sent += writeSync(descriptor, bytes, sent);
      done();
    });
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    const finish = () => done(error);
    // Closing waits for output that a stalled line may never take.
    this.#port
      .flush()
      .finally(() => this.#port.close())
      .then(finish, finish);
  }

  /** The descriptor does not block, so `act` is tried again until it no longer would. */
  #whenReady(event: keyof typeof POLL_EVENTS, act: (descriptor: number) => void): void {
    const { poller } = this.#port;
    const attempt = (fault?: Error | null) => {
      this.#awaited &= ~POLL_EVENTS[event];
      if (this.destroyed) return;
      if (fault) return void this.destroy(new Error('the line hung up'));
      try {
        act(this.descriptor);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code === 'EAGAIN') this.#whenReady(event, act);
        else this.destroy(error as Error);
      }
    };
    poller.once(event, attempt);
    // The poller forgets one event when it is asked for the other.
    this.#awaited |= POLL_EVENTS[event];
    poller.poll(this.#awaited);
  }
}
