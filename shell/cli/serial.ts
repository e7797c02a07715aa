/** A console, serial or screen: one login after another, on a device that may come and go. It runs in the daemon. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from '../../os/services/service.ts';
import type { Gate } from '../tree/conversation.ts';
import { logIn } from './login-prompt.ts';
import { SerialLine } from './serial-line.ts';
import { Terminal } from './terminal.ts';
import { Wire } from './wire.ts';

const RETRY_MS = 1000;
/** Nothing can hold up a sender on three wires, so there is room for the largest configuration. */
const TYPE_AHEAD = 16 * 1024 * 1024;
/** Time for the echo of the commit that changes the speed to leave at the old one. */
const SPEED_CHANGE_DELAY_MS = 250;

export interface SerialSettings {
  readonly device: string;
  /** In bit/s. */
  readonly speed: number;
}

/** Ctrl-R. No text holds it, so no echo or modem's message opens the menu, and the shell takes it for "show again". */
export const MENU_KEY = '\x12';

export interface RecoveryMenu {
  /** What to say while the key would open it. */
  invitation(): string | undefined;
  /** The device is the menu's until this resolves. */
  open(device: string, signal: AbortSignal): Promise<void>;
}

export interface ConsoleOptions {
  /** What the log calls it. */
  readonly title?: string;
  readonly menu?: RecoveryMenu;
  readonly sizeOf?: (descriptor: number) => { readonly columns: number; readonly rows: number };
}

export class SerialConsole {
  readonly #gate: Gate;
  readonly #log: Log;
  readonly #options: ConsoleOptions;
  #settings?: SerialSettings;
  #line?: SerialLine;
  #leaving = new AbortController();
  #attending = Promise.resolve();

  constructor(gate: Gate, log: Log, options: ConsoleOptions = {}) {
    this.#options = options;
    this.#gate = gate;
    this.#log = log;
  }

  update(settings: SerialSettings | undefined): void {
    const before = this.#settings;
    this.#settings = settings;
    if (settings?.device !== before?.device) {
      this.#leaving.abort();
      this.#leaving = new AbortController();
      const { signal } = this.#leaving;
      if (settings) this.#attending = this.#attending.then(() => this.#keepOpen(settings.device, signal));
    } else if (settings?.speed !== before?.speed) {
      setTimeout(() => this.#applySpeed(), SPEED_CHANGE_DELAY_MS).unref();
    }
  }

  stop(): Promise<void> {
    this.update(undefined);
    return this.#attending;
  }

  #applySpeed(): void {
    const line = this.#line;
    const settings = this.#settings;
    if (!line || !settings) return;
    line.setSpeed(settings.speed).catch((error: Error) => {
      this.#log(`The serial port ${settings.device} cannot run at ${settings.speed} bit/s: ${error.message}`, 'alert');
    });
  }

  async #keepOpen(device: string, signal: AbortSignal): Promise<void> {
    const { title = 'serial port', menu } = this.#options;
    let isMissing = false;
    // Lets the daemon finish its own start first.
    await sleep(0);
    while (!signal.aborted && this.#settings) {
      try {
        this.#line = await SerialLine.open(device, this.#settings.speed);
        if (isMissing) this.#log(`The ${title} ${device} is back`, 'event');
        isMissing = false;
        const wantsMenu = await this.#serve(this.#line, signal);
        this.#line = undefined;
        if (wantsMenu) await menu?.open(device, signal);
      } catch (error) {
        const cause = (error as Error).message.replace(/^Error:? /, '');
        if (!isMissing) this.#log(`The ${title} ${device} is unavailable, and will be tried again: ${cause}`, 'event');
        isMissing = true;
      }
      this.#line = undefined;
      await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
    }
  }

  /** Resolves, once the line is closed, to whether the recovery menu is wanted. Rejects if the line failed. */
  async #serve(line: SerialLine, signal: AbortSignal): Promise<boolean> {
    const closed = new Promise((resolve) => line.once('close', resolve));
    const wire = new Wire(line, line, { typeAhead: TYPE_AHEAD });
    const leave = () => wire.lose();
    signal.addEventListener('abort', leave);
    let wantsMenu = false;
    try {
      while (!wire.isLost && !signal.aborted && !wantsMenu) {
        wantsMenu = await this.#awaitVisitor(wire);
        const size = wire.isLost ? undefined : this.#options.sizeOf?.(line.descriptor);
        wire.resize(size?.columns, size?.rows);
        if (!wantsMenu && !wire.isLost) await this.#serveLogin(wire);
      }
    } finally {
      signal.removeEventListener('abort', leave);
      line.destroy();
      await closed;
    }
    if (line.errored) throw line.errored;
    return wantsMenu;
  }

  /** Nobody is logged in, or timed, until somebody types. Resolves to whether they asked for the menu. */
  async #awaitVisitor(wire: Wire): Promise<boolean> {
    const { menu } = this.#options;
    const invitation = menu?.invitation();
    wire.write(`\n${invitation ? `${invitation}\n` : ''}Press Enter to start.\n`);
    while (wire.keyboard.length === 0 && !wire.isLost) await wire.change();
    return wire.keyboard.upcoming === MENU_KEY && menu?.invitation() !== undefined;
  }

  async #serveLogin(wire: Wire): Promise<void> {
    wire.keyboard.dropLineEnd();
    const terminal = new Terminal(wire);
    terminal.write('\n');
    const conversation = await logIn(terminal, (credentials) =>
      this.#gate.login({ way: 'serial' }, credentials, terminal),
    );
    if (conversation) await terminal.run(conversation);
    // What was typed for a login that was cut short is not for the next one.
    if (terminal.isHungUp) wire.discardInput();
  }
}
