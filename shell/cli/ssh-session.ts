/** One session of an SSH connection (RFC 4254 section 6): a shell or a command, with or without a terminal. */
import type { Socket } from 'node:net';
import { Writable } from 'node:stream';
import type { PseudoTtyInfo, ServerChannel, Session } from 'ssh2';
import type { Conversation, Screen } from '../tree/conversation.ts';
import { linesIn, linesOf } from './lines.ts';
import { Script } from './script.ts';
import { Terminal } from './terminal.ts';
import { Wire } from './wire.ts';

/** How long a client has to read a session's last output. */
const LINGER_MS = 30_000;
/** The client names its largest packet, and ssh2 would loop for ever on 0. */
const LEAST_PACKET_SIZE = 256;

/** SSH logs in before there is a screen. What is said until then is kept for it. */
export class PendingLogin implements Screen {
  conversation?: Conversation;
  #screen?: Screen;
  #greeting = '';
  #farewell?: string;

  get interactive(): boolean {
    return this.#screen?.interactive ?? false;
  }

  attach(screen: Screen): void {
    this.#screen = screen;
    // A command's output is for a program to read.
    if (this.#greeting && screen.interactive) void screen.print(this.#greeting);
    if (this.#farewell !== undefined) screen.hangUp(this.#farewell);
  }

  async print(text: string): Promise<void> {
    if (this.#screen) await this.#screen.print(text);
    else this.#greeting += text;
  }

  async ask(prompt: string, options?: { readonly secret?: boolean }): Promise<string | undefined> {
    return this.#screen?.ask(prompt, options);
  }

  hangUp(reason: string): void {
    this.#farewell = reason;
    this.#screen?.hangUp(reason);
  }
}

interface Start {
  readonly channel: ServerChannel;
  /** Absent for a shell. */
  readonly command?: string;
  readonly pty?: PseudoTtyInfo;
}

interface Program {
  readonly screen: Terminal | Script;
  run(conversation: Conversation): Promise<number>;
}

/** ssh2 heeds only the client's window, which may be gigabytes, and never the socket. */
function outputTo(channel: ServerChannel, socket: Socket): Writable {
  return new Writable({
    write(bytes, _encoding, done) {
      channel.write(bytes, () => (socket.writableNeedDrain ? socket.once('drain', done) : done()));
    },
  });
}

function onTerminal(session: Session, { channel, command }: Start, pty: PseudoTtyInfo, output: Writable): Program {
  const wire = new Wire(channel, output);
  wire.resize(pty.cols, pty.rows);
  wire.type = (pty as { term?: string }).term;
  session.on('window-change', (_accept, _reject, { cols, rows }) => wire.resize(cols, rows));
  const screen = new Terminal(wire, { paging: command === undefined });
  const run = (conversation: Conversation) => {
    return command === undefined ? screen.run(conversation) : screen.runOnly(conversation, linesIn([command]));
  };
  return { screen, run };
}

function asScript({ channel, command }: Start, output: Writable): Program {
  // The default iterator would close the channel at the end of its input, before the output and the exit status.
  const input = linesOf(channel.iterator({ destroyOnReturn: false }));
  const source = command === undefined ? { lines: input } : { lines: linesIn([command]), answers: input };
  const screen = new Script({ ...source, output, timesOut: true });
  return { screen, run: (conversation) => screen.run(conversation) };
}

function startOf(session: Session): Promise<Start> {
  let pty: PseudoTtyInfo | undefined;
  session.on('pty', (accept, _reject, info) => {
    pty = info;
    accept?.();
  });
  session.on('window-change', (accept, _reject, size) => {
    pty &&= { ...pty, ...size };
    accept?.();
  });
  return new Promise((resolve) => {
    const start = (channel: ServerChannel | undefined, command?: string) =>
      channel && resolve({ channel, command, pty });
    session.on('shell', (accept) => start(accept()));
    session.on('exec', (accept, _reject, { command }) => start(accept(), command));
  });
}

/** The exit status does not wait in the channel's queue, so it is sent once the output has left. */
async function exit(channel: ServerChannel, output: Writable, status: number, closed: Promise<unknown>): Promise<void> {
  let deadline: NodeJS.Timeout | undefined;
  await new Promise((resolve) => {
    deadline = setTimeout(resolve, LINGER_MS);
    output.end(resolve);
    void closed.then(resolve);
  });
  clearTimeout(deadline);
  channel.exit(status);
  channel.eof();
  channel.close();
}

export async function serveSession(
  accept: () => Session,
  socket: Socket,
  takeLogin: () => Promise<PendingLogin | undefined>,
  onStart: () => void,
): Promise<void> {
  const session = accept();
  let onClose = () => {};
  const closed = new Promise<undefined>((resolve) => {
    onClose = () => resolve(undefined);
  });
  session.once('close', onClose);
  socket.prependOnceListener('close', onClose);
  try {
    const start = await Promise.race([startOf(session), closed]);
    if (!start) return;
    const { channel, pty } = start;
    if ((channel.outgoing as { packetSize: number }).packetSize < LEAST_PACKET_SIZE) return channel.close();
    onStart();
    const output = outputTo(channel, socket);
    channel.on('error', onClose);
    const { screen, run } = pty ? onTerminal(session, start, pty, output) : asScript(start, output);
    void closed.then(() => screen.hangUp());
    const login = await takeLogin();
    if (login?.conversation) login.attach(screen);
    else screen.hangUp('% Error: This login is no longer valid. Connect again.');
    await exit(channel, output, login?.conversation ? await run(login.conversation) : 1, closed);
  } finally {
    socket.off('close', onClose);
  }
}
