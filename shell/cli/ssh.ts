/** One SSH connection: its login (RFC 4252 and 4256), and the sessions opened on it. */
import ssh2, { type Algorithms, type AuthContext, type AuthenticationType, type Connection } from 'ssh2';
import type { Proof } from '../gate/client.ts';
import type { Caller } from './listeners.ts';
import { LOGIN_TIME_MS } from './login-prompt.ts';
import { ignoreClientsHostKeys } from './ssh-requests.ts';
import { PendingLogin, serveSession } from './ssh-session.ts';

const METHODS: AuthenticationType[] = ['publickey', 'keyboard-interactive', 'password'];
const MOST_FAILURES = 6;
/** An agent offers each of its keys before a password is asked for. */
const MOST_REQUESTS = 32;
const MOST_SESSIONS = 10;
/** How long a connection may stay without a session, as one that a client keeps for sharing does. */
const UNUSED_TIME_MS = 600_000;

const ALGORITHMS: Algorithms = {
  // The larger groups would let a stranger keep the process busy.
  kex: [
    'curve25519-sha256',
    'curve25519-sha256@libssh.org',
    'ecdh-sha2-nistp256',
    'ecdh-sha2-nistp384',
    'ecdh-sha2-nistp521',
    'diffie-hellman-group14-sha256',
  ],
  hmac: ['hmac-sha2-256-etm@openssh.com', 'hmac-sha2-512-etm@openssh.com', 'hmac-sha2-256', 'hmac-sha2-512'],
  compress: ['none'],
};

ignoreClientsHostKeys();

/** Nothing for a request that offers no proof. */
async function proofOf(request: AuthContext): Promise<Proof | undefined> {
  const withPassword = (password: unknown) => {
    return typeof password === 'string' ? ({ kind: 'password', user: request.username, password } as const) : undefined;
  };
  switch (request.method) {
    case 'none':
      return { kind: 'none' };
    case 'password':
      return withPassword(request.password);
    case 'keyboard-interactive': {
      const prompts = [{ prompt: 'Password: ', echo: false }];
      return withPassword((await new Promise<string[]>((resolve) => request.prompt(prompts, resolve)))[0]);
    }
    case 'publickey': {
      const [signed, signature] = [request.blob, request.signature].map((bytes) => bytes?.toString('base64'));
      return signed && signature ? { kind: 'signature', signed, signature } : undefined;
    }
    default:
      return undefined;
  }
}

class SshConnection {
  /** The attempt that the daemon is judging. */
  #judging: Promise<unknown> = Promise.resolve();
  readonly #caller: Caller;
  readonly #client: Connection;
  readonly #setDeadline: (timeMs?: number) => void;
  #requests = 0;
  #failures = 0;
  #sessions = 0;
  #proof?: Proof;
  /** The login that authenticated the connection, until its first session takes it. */
  #unused?: PendingLogin;

  constructor(caller: Caller, client: Connection, setDeadline: (timeMs?: number) => void) {
    this.#caller = caller;
    this.#client = client;
    this.#setDeadline = setDeadline;
    client.on('error', () => client.end());
    client.on('authentication', (request) => this.#authenticate(request).catch(() => client.end()));
    client.on('session', (accept, reject) => (this.#sessions < MOST_SESSIONS ? void this.#open(accept) : reject()));
  }

  async close(): Promise<void> {
    this.#client.end();
    await this.#judging.catch(() => {});
    this.#unused?.conversation?.close();
  }

  async #authenticate(request: AuthContext): Promise<void> {
    const { gate, origin } = this.#caller;
    if (++this.#requests > MOST_REQUESTS) return void this.#client.end();
    if (request.method === 'publickey' && !request.signature) {
      const isKnown = await gate.knowsKey(origin, request.username, request.key.data.toString('base64'));
      return isKnown ? request.accept() : request.reject(METHODS);
    }
    const proof = await proofOf(request);
    if (proof && (await this.#attempt(proof))) {
      this.#caller.loggedIn();
      this.#setDeadline(UNUSED_TIME_MS);
      return request.accept();
    }
    if (proof?.kind !== 'none' && ++this.#failures >= MOST_FAILURES) return void this.#client.end();
    request.reject(METHODS);
  }

  /** One at a time, however the client interleaves its requests. */
  #attempt(proof: Proof): Promise<boolean> {
    const verdict = this.#judging.then(async () => {
      if (this.#proof || !this.#caller.socket.writable) return false;
      const login = await this.#logIn(proof);
      if (login) [this.#proof, this.#unused] = [proof, login];
      return login !== undefined;
    });
    this.#judging = verdict;
    return verdict;
  }

  async #logIn(proof: Proof): Promise<PendingLogin | undefined> {
    const login = new PendingLogin();
    login.conversation = await this.#caller.gate.login(this.#caller.origin, proof, login);
    return login.conversation && login;
  }

  /** Each session has its own mode and draft, so each after the first logs in again with the same proof. */
  async #open(accept: Parameters<typeof serveSession>[0]): Promise<void> {
    const takeLogin = async () => {
      const unused = this.#unused;
      const proof = this.#proof;
      this.#unused = undefined;
      return unused ?? (proof && this.#logIn(proof));
    };
    this.#sessions++;
    try {
      await serveSession(accept, this.#caller.socket, takeLogin, () => this.#setDeadline());
    } catch {
      this.#client.end();
    }
    if (--this.#sessions === 0) this.#setDeadline(UNUSED_TIME_MS);
  }
}

export async function serveSsh(caller: Caller, hostKey: string): Promise<void> {
  const { socket } = caller;
  if (socket.destroyed) return;
  let deadline: NodeJS.Timeout | undefined;
  const setDeadline = (timeMs?: number) => {
    clearTimeout(deadline);
    if (timeMs && socket.writable) deadline = setTimeout(() => socket.destroy(), timeMs);
  };
  setDeadline(LOGIN_TIME_MS);
  let connection: SshConnection | undefined;
  const server = new ssh2.Server({ hostKeys: [hostKey], algorithms: ALGORITHMS, ident: 'Ashlar' }, (client) => {
    connection = new SshConnection(caller, client, setDeadline);
  });
  server.injectSocket(socket);
  socket.setMaxListeners(2 * MOST_SESSIONS);
  // A client that asks without reading must not pile up answers here.
  socket.on('data', () => socket.writableNeedDrain && socket.pause());
  socket.on('drain', () => socket.resume());
  await new Promise((resolve) => socket.once('end', resolve).once('finish', resolve).once('close', resolve));
  setDeadline();
  await connection?.close();
}
