/** The daemon's end of a link to terminals in another process. It believes nothing that it can check. */
import { isIP } from 'node:net';
import { fieldsOf, type Link, textOf } from '../../os/services/link.ts';
import {
  type Conversation,
  type Credentials,
  type Gate,
  LOGGED_OUT,
  type Origin,
  type Screen,
} from '../tree/conversation.ts';
import { askDesk, DESK_METHODS } from '../tree/desk/desk.ts';
import { readKeyRequest } from './ssh-signature.ts';

/** More than the listeners' own limits ever let through. */
const MOST_LOGINS = 2048;

/** Who may be at the other end: gives the origin that a claim stands for, or throws. */
export type Callers = (claim: unknown) => Origin;

export const LOCAL_CALLERS: Callers = () => ({ way: 'local' });

export const NETWORK_CALLERS: Callers = (claim) => {
  const { way, side, address, port, localPort } = fieldsOf(claim);
  const isWay = way === 'telnet' || way === 'ssh' || way === 'http' || way === 'https';
  const isSide = side === 'wan' || side === 'lan' || side === 'tunnel';
  if (isWay && isSide && typeof address === 'string' && isIP(address) && isPort(port) && isPort(localPort)) {
    return { way, side, address, port, localPort };
  }
  throw new Error('this origin is not a network connection.');
};

function isPort(value: unknown): value is number {
  return typeof value === 'number' && value === (value & 0xffff);
}

function checkCredentials(proof: unknown, origin: Origin, gate: Gate): Credentials | undefined {
  const { kind, user, password, token, signed, signature } = fieldsOf(proof);
  if (kind === 'none') return { kind };
  if (kind === 'password') return { kind, user: textOf(user), password: textOf(password) };
  if (kind === 'token') return origin.way.startsWith('http') ? { kind, token: textOf(token) } : undefined;
  if (kind !== 'signature' || origin.way !== 'ssh') return undefined;
  const request = readKeyRequest(Buffer.from(textOf(signed), 'base64'));
  if (!request) return undefined;
  // An unknown key goes to the gate unverified, to be refused, slowed and logged; a stranger's sums are not worked.
  const isKnown = gate.knowsKey(origin, request.user, request.key);
  if (isKnown && !request.isSignedBy(Buffer.from(textOf(signature), 'base64'))) return undefined;
  return { kind: 'key', user: request.user, key: isKnown ? request.key : '' };
}

class RemoteLogin implements Screen {
  interactive = false;
  conversation?: Conversation;
  isBusy = false;
  readonly #link: Link;
  readonly #id: number;

  constructor(link: Link, id: number) {
    this.#link = link;
    this.#id = id;
  }

  async print(text: string): Promise<void> {
    await this.#link.call('screen.print', { id: this.#id, text }).catch(() => {});
  }

  async ask(prompt: string, options?: { readonly secret?: boolean }): Promise<string | undefined> {
    const answer = await this.#link.call('screen.ask', { id: this.#id, prompt, options }).catch(() => {});
    return typeof answer === 'string' ? answer : undefined;
  }

  hangUp(reason: string): void {
    this.#link.notify('screen.hangUp', { id: this.#id, reason });
  }

  close(): void {
    if (this.isBusy) this.conversation?.interrupt();
    this.conversation?.close();
    this.conversation = undefined;
  }
}

export function serveGate(link: Link, gate: Gate, callers: Callers): void {
  const logins = new Map<unknown, RemoteLogin>();

  async function logIn(argument: unknown) {
    const { id, origin: claim, proof, interactive } = fieldsOf(argument);
    if (typeof id !== 'number' || logins.has(id) || logins.size >= MOST_LOGINS) throw new Error('too many logins.');
    const origin = callers(claim);
    const credentials = checkCredentials(proof, origin, gate);
    if (!credentials) return undefined;
    const login = new RemoteLogin(link, id);
    login.interactive = interactive === true;
    logins.set(id, login);
    try {
      login.conversation = await gate.login(origin, credentials, login);
      if (logins.get(id) !== login) login.close();
      return login.conversation?.standing;
    } finally {
      if (!login.conversation && logins.get(id) === login) logins.delete(id);
    }
  }

  /** One request of a login at a time, as from a person. */
  function inTurn(act: (conversation: Conversation, line: string) => Promise<unknown>) {
    return async (argument: unknown) => {
      const { id, line = '', interactive } = fieldsOf(argument);
      const login = logins.get(id);
      if (!login?.conversation || login.isBusy) throw new Error('this login is closed or busy.');
      // An SSH client says whether it has a terminal only after it has logged in.
      login.interactive = interactive === true;
      login.isBusy = true;
      try {
        return await act(login.conversation, textOf(line));
      } finally {
        login.isBusy = false;
      }
    };
  }

  function close(id: unknown): void {
    logins.get(id)?.close();
    logins.delete(id);
  }

  link.handle({
    'gate.login': logIn,
    'gate.knowsKey'(argument) {
      const { origin, user, key } = fieldsOf(argument);
      return gate.knowsKey(callers(origin), textOf(user), textOf(key));
    },
    'gate.cameBy'(argument) {
      const { id, port, localPort, calledBy } = fieldsOf(argument);
      const name = typeof calledBy === 'string' ? calledBy : undefined;
      if (isPort(port) && isPort(localPort)) logins.get(id)?.conversation?.cameBy?.(port, localPort, name);
    },
    'shell.run': inTurn((conversation, line) => conversation.run(line)),
    'shell.help': inTurn((conversation, line) => conversation.help(line)),
    'shell.complete': inTurn((conversation, line) => conversation.complete(line)),
    'shell.finish': inTurn((conversation) => conversation.finish()),
    'desk.call'(request) {
      const { id, method, argument } = fieldsOf(request);
      const desk = logins.get(id)?.conversation?.desk;
      const known = DESK_METHODS.find((name) => name === method);
      if (!desk || !known) throw new Error(desk ? 'a desk has no such request.' : LOGGED_OUT);
      return askDesk(desk, known, argument);
    },
    'shell.interrupt': (id) => logins.get(id)?.conversation?.interrupt(),
    'shell.close': close,
  });
  void link.closed.then(() => [...logins.keys()].forEach(close));
}
