// A gate with a handful of commands, for testing terminals without the command tree.
import type { Gate } from '../../shell/tree/conversation.ts';

export const PASSWORD = 'sesame? yes';

class FakeConversation {
  isConfiguring = false;
  isClosed = false;
  #stop = () => {};
  #isStopped = false;
  readonly #gate;
  readonly #screen;

  constructor(gate, screen) {
    this.#gate = gate;
    this.#screen = screen;
  }

  get standing() {
    return { prompt: this.isConfiguring ? 'box(config)#' : 'box#', idleTimeoutMs: 0, ...this.#gate.standing };
  }

  async run(line) {
    this.#gate.lines.push(line);
    this.#isStopped = false;
    const [word, argument] = line.trim().split(' ');
    const screen = this.#screen;
    if (word === 'configure' || word === 'end') this.isConfiguring = word === 'configure';
    if (word === 'count') await screen.print(Array.from({ length: argument }, (_, n) => `line ${n + 1}\n`).join(''));
    if (word === 'flood') while (!this.#isStopped) await screen.print(`${this.#gate.flooded++} ${'x'.repeat(999)}\n`);
    if (word === 'ask') await screen.print(`got ${await screen.ask('Sure? ', { secret: argument === 'secret' })}\n`);
    if (word === 'interactive') await screen.print(`${screen.interactive}\n`);
    if (word === 'wait') await new Promise((resolve) => (this.#stop = resolve));
    if (word === 'wait' && argument) await screen.print(`${argument}\n`);
    if (word === 'reload') screen.hangUp('Reloading.');
    return { ...this.standing, failed: word === 'bad', secret: word === 'password', ended: word === 'exit' };
  }

  interrupt() {
    this.#gate.interrupts++;
    this.#isStopped = true;
    this.#stop();
  }

  async help(line) {
    return line.startsWith('description ') ? undefined : `help for "${line}"\n`;
  }

  async complete(line) {
    const choices = ['configure', 'confirm', 'interactive'].filter((word) => word.startsWith(line));
    return choices.length === 1 ? { line: `${choices[0]} `, choices: [] } : { line, choices };
  }

  async finish() {
    this.#gate.finishes++;
    return { ...this.standing, failed: this.#gate.refusesCommit };
  }

  close() {
    this.isClosed = true;
  }
}

export class FakeGate implements Gate {
  /** Whether logins start as nobody. */
  isOpen = true;
  refusesCommit = false;
  /** Admin's, in base64. */
  keys = [];
  standing = {};
  readonly logins = [];
  readonly lines = [];
  interrupts = 0;
  finishes = 0;
  flooded = 0;

  constructor(settings = {}) {
    Object.assign(this, settings);
  }

  async login(origin, credentials, screen) {
    const { kind, user, password, key } = credentials;
    const isAdmin = kind === 'key' ? this.knowsKey(origin, user, key) : user === 'admin' && password === PASSWORD;
    if (!(kind === 'none' ? this.isOpen : isAdmin)) return undefined;
    const conversation = new FakeConversation(this, screen);
    this.logins.push({ origin, credentials, screen, conversation });
    return conversation;
  }

  knowsKey(_origin, user, key) {
    return user === 'admin' && this.keys.includes(key);
  }
}
