/**
 * Calls in both directions between two processes, as lines of JSON on a socket. An argument is whatever the other end
 * chose to send, so a handler in the daemon must check it.
 */
import type { Duplex } from 'node:stream';

export type Handler = (argument: unknown) => unknown;

type Message =
  /** Without an `id`, no answer is wanted. */
  | { readonly call: string; readonly id?: number; readonly argument?: unknown }
  | { readonly answer: number; readonly value?: unknown; readonly error?: string };

export interface LinkLimits {
  /** In characters. A longer message breaks the link. */
  readonly message: number;
  /** How much may wait for the other end to read it. More breaks the link. */
  readonly unread: number;
}

/** What the daemon allows the other end. The longest message is a line of 64 kB with every character escaped. */
export const DAEMON_LIMITS: LinkLimits = { message: 2 ** 20, unread: 2 ** 27 };

export class LinkClosed extends Error {}

export class Link {
  /** Resolves when the link is gone: with the fault, if the other end broke the rules. */
  readonly closed: Promise<Error | undefined>;
  readonly #socket: Duplex;
  readonly #limits: LinkLimits;
  readonly #handlers = new Map<string, Handler>();
  readonly #waiting = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  #lastId = 0;
  #partial = '';
  #fault?: Error;

  constructor(socket: Duplex, limits: LinkLimits = { message: Infinity, unread: Infinity }) {
    this.#socket = socket;
    this.#limits = limits;
    socket.setEncoding('utf8');
    socket.on('data', (text: string) => this.#receive(text));
    socket.on('end', () => socket.destroy());
    socket.on('error', () => socket.destroy());
    this.closed = new Promise((resolve) => {
      socket.once('close', () => {
        for (const { reject } of this.#waiting.values()) reject(new LinkClosed('the connection was lost.'));
        this.#waiting.clear();
        resolve(this.#fault);
      });
    });
  }

  handle(handlers: Readonly<Record<string, Handler>>): void {
    for (const [name, handler] of Object.entries(handlers)) this.#handlers.set(name, handler);
  }

  /** Rejects with the handler's error, or with `LinkClosed`. */
  call<Result = unknown>(name: string, argument?: unknown): Promise<Result> {
    if (this.#socket.destroyed) return Promise.reject(new LinkClosed('the connection was lost.'));
    return new Promise((resolve, reject) => {
      const id = ++this.#lastId;
      this.#waiting.set(id, { resolve, reject });
      this.#send({ call: name, id, argument });
    });
  }

  notify(name: string, argument?: unknown): void {
    this.#send({ call: name, argument });
  }

  /** Closes once what was sent has left. */
  end(): void {
    this.#socket.end(() => this.#socket.destroy());
  }

  #send(message: Message): void {
    if (!this.#socket.writable) return;
    if (this.#socket.writableLength > this.#limits.unread) this.#break('it does not read its messages');
    else this.#socket.write(`${JSON.stringify(message)}\n`);
  }

  #break(cause: string): void {
    this.#fault ??= new Error(cause);
    this.#socket.destroy();
  }

  #receive(text: string): void {
    const pieces = text.split('\n');
    for (const [index, piece] of pieces.entries()) {
      this.#partial += piece;
      if (this.#partial.length > this.#limits.message) this.#break('it sent a message that is too long');
      if (this.#socket.destroyed || index === pieces.length - 1) return;
      const message = parse(this.#partial);
      this.#partial = '';
      if (!message) this.#break('it sent a malformed message');
      else if ('call' in message) void this.#answer(message.call, message.argument, message.id);
      else this.#settle(message.answer, message.value, message.error);
    }
  }

  async #answer(name: string, argument: unknown, id?: number): Promise<void> {
    try {
      const handler = this.#handlers.get(name);
      if (!handler) throw new Error('the other end does not know this request. Are both of the same version?');
      const value = await handler(argument);
      if (id !== undefined) this.#send({ answer: id, value });
    } catch (error) {
      if (id !== undefined) this.#send({ answer: id, error: error instanceof Error ? error.message : String(error) });
    }
  }

  #settle(id: number, value: unknown, error?: string): void {
    const caller = this.#waiting.get(id);
    this.#waiting.delete(id);
    if (error === undefined) caller?.resolve(value);
    else caller?.reject(new Error(error));
  }
}

function parse(line: string): Message | undefined {
  try {
    const message = JSON.parse(line);
    const isValid =
      'call' in message
        ? typeof message.call === 'string' && ['number', 'undefined'].includes(typeof message.id)
        : typeof message.answer === 'number' && ['string', 'undefined'].includes(typeof message.error);
    return isValid ? message : undefined;
  } catch {
    return undefined;
  }
}

/** The fields of an argument, each still to be checked. */
export function fieldsOf(argument: unknown): Readonly<Record<string, unknown>> {
  if (typeof argument !== 'object' || argument === null) throw new Error('a request lacks its fields.');
  return argument as Record<string, unknown>;
}

export function textOf(field: unknown): string {
  if (typeof field !== 'string') throw new Error('a field of a request must be text.');
  return field;
}
