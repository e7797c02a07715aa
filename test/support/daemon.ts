// The whole daemon in this process: the real store, shell, features and engine, on a clock that the test moves.
//
//   const box = await TestBox.start({ config: 'hostname office' });
//   await box.configure('filter mail', 'action allow');
//   box.forwarding.receive(WAN, frame);              // what leaves is in box.forwarding.sent
//   await box.advance(60_000);                       // runs the timers of running parts
//   assert.is((await box.show('status')).sessions, 0);
//
//   const ann = await box.login(TELNET, 'ann', 'her password');
//   assert.match((await ann.type('show filters')).output, 'mail');
import { readFileSync } from 'node:fs';
import { setImmediate as nextTurn, setTimeout as pause } from 'node:timers/promises';
import { describeFileProblem, readConfiguration } from '../../os/config/reader.ts';
import { SCHEMA } from '../../os/features/features.ts';
import type { BootImage } from '../../os/features/upgrade/boot-image.ts';
import { Daemon, type DaemonOptions } from '../../os/runtime/daemon.ts';
import { THIS_MACHINE } from '../../os/runtime/machine.ts';
import type { Conversation, Credentials, Origin, Screen } from '../../shell/tree/conversation.ts';
import { openConversation } from '../../shell/tree/dialogue.ts';
import { ManualClock } from './manual-clock.ts';
import { MemoryForwarding } from './memory-forwarding.ts';
import { scratchFolder } from './scratch.ts';

export const FACTORY = readFileSync(new URL('../../etc/factory.cfg', import.meta.url), 'utf8');
export const TELNET = { way: 'telnet', side: 'lan', address: '192.0.2.2', port: 40000, localPort: 23 } as const;
export const SSH = { ...TELNET, way: 'ssh', localPort: 22 } as const;
export const SERIAL = { way: 'serial' } as const;

/** One login. Lines are typed as a script types them, so a question takes the next line as its answer. */
export class TestLogin implements Screen {
  interactive = false;
  conversation: Conversation;
  /** What the last `type` printed, or has so far. */
  output = '';
  /** The daemon's last words, once it has ended the login. */
  hungUp?: string;
  #lines: string[] = [];

  async print(text: string) {
    this.output += text;
  }

  async ask() {
    return this.#lines.shift();
  }

  hangUp(reason: string) {
    this.hungUp = reason;
  }

  async type(...lines: string[]) {
    this.#lines = lines;
    this.output = '';
    let [failed, ended] = [false, false];
    while (this.#lines.length > 0) {
      const outcome = await this.conversation.run(this.#lines.shift());
      failed ||= outcome.failed;
      ended ||= outcome.ended;
    }
    return { output: this.output, failed, ended };
  }

  /** As `type`, where every line must be accepted. Returns what was printed. */
  async exec(...lines: string[]) {
    const { output, failed } = await this.type(...lines);
    if (failed) throw new Error(`a line failed:\n${output}`);
    return output;
  }

  /** As `type`, where some line must fail. Returns what was printed, and leaves no draft open. */
  async refused(...lines: string[]) {
    const { output, failed } = await this.type(...lines);
    if (!failed) throw new Error(`no line failed:\n${output}`);
    await this.type('abort');
    return output;
  }

  configure(...lines: string[]) {
    return this.exec('configure terminal', ...lines, 'end');
  }

  async show(what: string) {
    return JSON.parse(await this.exec(`show ${what} | json`));
  }
}

interface BoxOptions extends Partial<DaemonOptions> {
  /** As with --config. */
  readonly config?: string;
  /** Running parts besides those of the features. */
  readonly parts?: readonly object[];
  /** The NICs that the machine has. */
  readonly nics?: readonly string[];
  /** Another one stands for a machine that has started again. */
  readonly bootId?: string;
  /** The bootable image that it runs from. */
  readonly image?: BootImage;
  /** In place of the services process's handlers. */
  readonly call?: (name: string, argument?: unknown) => Promise<unknown>;
}

async function parse(text: string) {
  const { configuration, problems } = await readConfiguration(SCHEMA, text);
  if (!configuration) throw new Error(problems.map(describeFileProblem).join('\n'));
  return configuration;
}

/** The box, and the local login on it. */
export class TestBox extends TestLogin {
  readonly clock = new ManualClock();
  readonly stateFolder = scratchFolder();
  /** What `ashlar run` would have written to its standard error. */
  readonly told: string[] = [];
  /** In place of the services process: what it was last told, and the daemon's options for it. */
  readonly services = { settings: undefined, options: undefined, hostKeys: 1 };
  daemon: Daemon;
  forwarding: MemoryForwarding;
  #options: BoxOptions;

  static async start(options: BoxOptions = {}) {
    const box = new TestBox();
    await box.startAgain(options);
    return box;
  }

  get appliance() {
    return this.daemon.appliance;
  }

  /** After `daemon.stop()`. The state folder and the clock carry on. */
  async startAgain({ config, ...options }: BoxOptions = this.#options) {
    this.#options = options;
    const configuration = config === undefined ? undefined : await parse(config);
    const usual = { wan: 'wan0', lan: ['lan0'], cache: false, stateFolder: this.stateFolder, configuration };
    this.daemon = await Daemon.start({ ...usual, ...options }, this.#surroundings(options));
    this.conversation = await this.daemon.gate.login({ way: 'local' }, { kind: 'none' }, this);
  }

  async restart() {
    await this.daemon.stop();
    await this.startAgain();
  }

  /** Lets frames, events and refreshes that are on their way arrive. */
  async settle() {
    this.forwarding.tick();
    await nextTurn();
    await this.daemon.idle();
  }

  advance(ms: number) {
    return this.clock.advance(ms, () => this.settle()).then(() => this.settle());
  }

  /** Moves the clock on until the work is done, for a command or a login that waits. */
  async waitOut<Result>(work: Promise<Result>): Promise<Result> {
    const done = work.then(() => true);
    while (!(await Promise.race([done, pause(2, false)]))) await this.advance(100);
    return work;
  }

  /** Resolves to nothing when the login is refused. */
  async connect(origin: Origin, credentials: Credentials = { kind: 'none' }) {
    const login = new TestLogin();
    login.conversation = await this.waitOut(this.daemon.gate.login(origin, credentials, login));
    return login.conversation && login;
  }

  login(origin: Origin, user: string, password: string) {
    return this.connect(origin, { kind: 'password', user, password });
  }

  #surroundings({ parts, image, call, bootId = 'the first', nics = ['wan0', 'lan0'] }: BoxOptions) {
    const { clock, services } = this;
    return {
      clock,
      parts,
      openConversation,
      factoryText: FACTORY,
      machine: { ...THIS_MACHINE, image, boardSerialNumber: () => undefined, bootId: () => bootId, nics: () => nics },
      tell: (text) => this.told.push(text),
      startForwarding: async (options) => {
        this.forwarding = new MemoryForwarding(options, clock);
        return this.forwarding;
      },
      async startServices(options) {
        Object.assign(services, { options, settings: options.settings });
        return {
          update: (settings) => Object.assign(services, { settings }),
          renewHostKey: async () => void services.hostKeys++,
          call: call ?? (() => Promise.reject(new Error('there is no services process in memory.'))),
          stop: async () => {},
        };
      },
    };
  }
}
