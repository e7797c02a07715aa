/** Shows the lights on a board's real LEDs. A box without any runs no timer. */
import { LAN, WAN } from '../../engine/rules.ts';
import type { DataplaneEvent, PortBytes, PortReport } from '../dataplane.ts';
import { type Running, type RunningContext, type RunningPart, runningPart } from '../running.ts';
import { upgrading } from '../upgrade/upgrading.ts';
import { glanceBetween } from './glance.ts';
import { barGraph, cycle, faultOf, flicker, isLit, type PortLights, shownMode } from './patterns.ts';

const FRAME_MS = 100;
/** The alert light is on for this long at the start, to show that it works. */
const LAMP_TEST_MS = 1000;

export interface Lamp {
  readonly role: 'power' | 'alert' | 'wan' | 'lan';
  set(isLit: boolean): void;
}

class Panel implements Running {
  readonly #context: RunningContext;
  readonly #lamps: readonly Lamp[];
  readonly #row: readonly Lamp[];
  #ports: readonly PortReport[] = [];
  #reading: readonly PortBytes[] = [];
  #frames = 0;

  constructor(context: RunningContext, lamps: readonly Lamp[]) {
    this.#context = context;
    this.#lamps = lamps;
    this.#row = lamps.filter(({ role }) => role === 'lan');
  }

  async start(): Promise<void> {
    if (this.#lamps.length === 0) return;
    await this.#readLinks();
    this.#draw();
  }

  event({ kind }: DataplaneEvent): Promise<void> | undefined {
    return kind === 'link' ? this.#readLinks() : undefined;
  }

  /** The ports may have changed sides. */
  configurationChanged(): Promise<void> {
    return this.#readLinks();
  }

  stop(): void {
    for (const lamp of this.#lamps) lamp.set(lamp.role === 'power');
  }

  async #readLinks(): Promise<void> {
    if (this.#lamps.length > 0) this.#ports = await this.#context.dataplane.ports();
  }

  #draw(): void {
    const { clock, configuration, dataplane, log, machine } = this.#context;
    const now = clock.now();
    clock.after(FRAME_MS - (now % FRAME_MS), () => this.#draw());
    const earlier = this.#reading;
    this.#reading = dataplane.portBytes();
    const { active, lanBitsPerSecond } = glanceBetween(earlier, this.#reading, FRAME_MS);
    const ports = this.#ports.map(({ name, side, link }) => ({
      side,
      link: link === 'up',
      activity: active.has(name),
    }));
    const lit = {
      power: isLit(faultOf(configuration(), machine, this.#ports) ? 'flash' : 'on', now),
      alert: ++this.#frames * FRAME_MS <= LAMP_TEST_MS || isLit(log.light, now),
      wan: this.#isPortLit(ports.filter(({ side }) => side === WAN)),
    };
    const row = this.#rowAt(now, ports, lanBitsPerSecond);
    if (this.#context.running(upgrading).isBusy) {
      lit.alert = flicker(now);
      row.fill(lit.alert);
    }
    for (const lamp of this.#lamps) lamp.set(lamp.role === 'lan' ? row[this.#row.indexOf(lamp)] : lit[lamp.role]);
  }

  #rowAt(now: number, ports: readonly PortLights[], lanBitsPerSecond: number): boolean[] {
    const { length } = this.#row;
    const mode = shownMode(this.#context.configuration(), ports);
    if (mode === 'cycle') return cycle(length, now);
    if (mode === 'bar-graph') return barGraph(length, lanBitsPerSecond);
    // The last light stands for all the ports that are left.
    const lan = ports.filter(({ side }) => side === LAN);
    return this.#row.map((_, i) => this.#isPortLit(lan.slice(i, i === length - 1 ? undefined : i + 1)));
  }

  /** On with a link, and flickering with activity. */
  #isPortLit(ports: readonly PortLights[]): boolean {
    return ports.some(({ link }) => link) && !(this.#frames % 2 === 0 && ports.some(({ activity }) => activity));
  }
}

export function lighting(lamps: readonly Lamp[]): RunningPart {
  return runningPart((context) => new Panel(context, lamps));
}
