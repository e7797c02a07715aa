/**
 * What happens around the daemon on a machine that is all Ashlar's. Nothing here waits for a person: what can be seen
 * at once is looked at before the daemon starts, and the rest is watched for while it already forwards.
 */

import { setTimeout as sleep } from 'node:timers/promises';
import { findLeds, LED_CLASS } from '../../../drivers/linux/leds.ts';
import { BareTerminal, windowSizeOf } from '../../../drivers/linux/terminal.ts';
import { MENU_KEY, type RecoveryMenu } from '../../../shell/cli/serial.ts';
import { lighting } from '../../features/lights/panel.ts';
import { Daemon, type Surroundings } from '../daemon.ts';
import { tellInit } from '../init-link.ts';
import { watchForCable } from './cable-watch.ts';
import { useDroppedFile } from './dropped-file.ts';
import { MachinePorts } from './machine-ports.ts';
import { announcing, type News } from './news.ts';
import { askAtMenu, carryOut, makeOffer, type Remedy } from './recovery.ts';
import { Repairs } from './repairs.ts';
import { hasResetPlug } from './serial-plug.ts';

export interface BootOptions {
  readonly stateFolder: string;
  readonly bootFolder?: string;
  readonly serial?: string;
  readonly screen?: string;
}

const MENU_OFFER_MS = 30_000;
/** After a start that has failed. The init then tries again, so the offer keeps coming back. */
const LAST_CHANCE_MS = 5000;
const KEY_POLL_MS = 100;
const BY_MENU = 'recovery menu';

export class Boot implements RecoveryMenu {
  /** The other slot has been chosen, so no daemon is to follow. */
  isRebooting = false;
  readonly #options: BootOptions;
  readonly #host: Surroundings;
  readonly #stopping: AbortSignal;
  readonly #ports: MachinePorts;
  readonly #repairs: Repairs;
  readonly #news: News[] = [];
  #isFirstStart = false;
  /** Absent until a console has made the offer, which takes a slow machine a while. */
  #offerEnds: number | undefined = 0;
  #daemon?: Daemon;
  #request?: { readonly remedy: Remedy; readonly way: string };
  #interrupt = () => {};

  constructor(options: BootOptions, host: Surroundings, stopping: AbortSignal) {
    const { stateFolder } = options;
    this.#options = options;
    this.#host = host;
    this.#stopping = stopping;
    this.#ports = new MachinePorts(stateFolder, host.tell);
    this.#repairs = new Repairs({ ...host, stateFolder, nics: () => this.#ports.present });
  }

  /** Not for a restart after a crash, when nobody has had to reach the power switch. */
  async powerOn(): Promise<void> {
    const terminals = this.#openTerminals();
    this.#isFirstStart = true;
    this.#offerEnds = undefined;
    await this.#ports.scan();
    const serial = terminals.find(({ device }) => device === this.#options.serial);
    if (serial && (await hasResetPlug(serial, sleep))) {
      await this.#carryOut({ kind: 'reset', mode: 'plain' }, 'serial plug');
      this.#news.push({ text: 'Take the serial plug out, or the next boot resets the box again' });
    }
    await this.#useDroppedFile();
    await this.#offerMenuOn(terminals, 0);
  }

  /**
   * `interrupted` resolves when a remedy needs the daemon stopped; then comes `afterStop`. Resolves to nothing if the
   * start failed and a remedy has been tried.
   */
  async startDaemon(): Promise<{ daemon: Daemon; interrupted: Promise<void> } | undefined> {
    const { stateFolder, serial } = this.#options;
    const interrupted = new Promise<void>((resolve) => {
      this.#interrupt = resolve;
    });
    await this.#ports.scan();
    try {
      this.#daemon = await Daemon.start({ stateFolder, serial, cache: true }, this.#surroundings());
    } catch (error) {
      this.#host.tell(`Cannot start: ${(error as Error).message}`);
      this.#host.tell('For the recovery menu, press Ctrl-R now.');
      if (await this.#offerMenuOn(this.#openTerminals(), LAST_CHANCE_MS)) return undefined;
      throw error;
    }
    if (this.#isFirstStart) void this.#watchForCable();
    this.#isFirstStart = false;
    return { daemon: this.#daemon, interrupted };
  }

  async afterStop(): Promise<void> {
    const request = this.#request;
    this.#request = undefined;
    this.#daemon = undefined;
    if (request) await this.#carryOut(request.remedy, request.way);
  }

  invitation(): string | undefined {
    if (this.#daemon && this.#daemon.appliance.history.current === undefined) {
      return 'No stored configuration can be read, so nobody can log in. For the recovery menu, press Ctrl-R.';
    }
    this.#offerEnds ??= performance.now() + MENU_OFFER_MS;
    const seconds = Math.ceil((this.#offerEnds - performance.now()) / 1000);
    return seconds > 0 ? `For the recovery menu, press Ctrl-R within ${seconds} seconds.` : undefined;
  }

  async open(device: string, signal: AbortSignal): Promise<void> {
    const remedy = await this.#ask(device, signal);
    if (remedy) this.#stopFor(remedy, BY_MENU);
  }

  #surroundings(): Surroundings {
    const [host, ports] = [this.#host, this.#ports];
    const consoles = { screen: this.#options.screen, menu: this, sizeOf: windowSizeOf };
    return {
      ...host,
      ports,
      parts: [
        ...(host.parts ?? []),
        announcing(this.#news, host.tell),
        ports.part,
        lighting(host.machine.image ? findLeds(LED_CLASS) : []),
      ],
      startForwarding: (options) => ports.startForwarding(options),
      startServices: (options) => host.startServices({ ...options, consoles }),
    };
  }

  #openTerminals(): BareTerminal[] {
    const { serial, screen } = this.#options;
    return [serial, screen].flatMap((device) => (device && BareTerminal.open(device)) || []);
  }

  /** While no daemon runs. It closes the terminals, and resolves to whether a remedy was chosen. */
  async #offerMenuOn(terminals: readonly BareTerminal[], withinMs: number): Promise<boolean> {
    const deadline = performance.now() + withinMs;
    const findVisitor = () => terminals.find((terminal) => terminal.takeKeys().includes(MENU_KEY));
    let visitor = findVisitor();
    while (!visitor && performance.now() < deadline && !this.#stopping.aborted) {
      await sleep(KEY_POLL_MS);
      visitor = findVisitor();
    }
    for (const terminal of terminals) terminal.close();
    if (!visitor) return false;
    tellInit('hold');
    const remedy = await this.#ask(visitor.device, this.#stopping);
    if (remedy) await this.#carryOut(remedy, BY_MENU);
    return remedy !== undefined;
  }

  async #ask(device: string, signal: AbortSignal): Promise<Remedy | undefined> {
    return askAtMenu(device, await makeOffer(this.#options.stateFolder, this.#host.machine.image), signal);
  }

  #stopFor(remedy: Remedy, way: string): void {
    this.#request ??= { remedy, way };
    this.#host.tell(`Stopping, as asked by the ${way}. Leave the power on.`);
    this.#interrupt();
  }

  /** A remedy that fails must not keep the line down. */
  async #carryOut(remedy: Remedy, way: string): Promise<void> {
    try {
      const text = await carryOut(remedy, way, this.#repairs, this.#host.machine.image);
      this.isRebooting = remedy.kind === 'other-slot';
      if (this.isRebooting) this.#host.tell(text);
      else this.#news.push({ text });
    } catch (error) {
      this.#news.push({ isAlert: true, text: `The ${way} changed nothing: ${(error as Error).message}` });
    }
  }

  async #useDroppedFile(): Promise<void> {
    const { bootFolder, stateFolder } = this.#options;
    if (!bootFolder) return;
    const news = await useDroppedFile({
      bootFolder,
      stateFolder,
      isDurable: this.#host.machine.image?.stateFault === undefined,
      nics: this.#ports.present,
      store: (configuration, name) => this.#repairs.restore(configuration, name),
    });
    this.#news.push(...news);
  }

  async #watchForCable(): Promise<void> {
    const { tell } = this.#host;
    const mode = await watchForCable(this.#ports, tell, this.#stopping).catch((error: Error) =>
      tell(`The reset cable could not be looked for: ${error.message}`),
    );
    if (mode) this.#stopFor({ kind: 'reset', mode }, 'reset cable');
  }
}
