/** A board's own LEDs, through Linux's LED class (Documentation/leds/leds-class.rst). */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const LED_CLASS = '/sys/class/leds';

export type LedRole = 'power' | 'alert' | 'wan' | 'lan';

/** Keyboards, NICs, radios and card readers have LEDs too, which their drivers look after. */
const OF_A_DEVICE = /^(?:input\d|mmc\d|phy\d|ath\d|iwl|igc-|r8169|en[opsx]|eth\d|nic\d)|mdio/;
const FRONT_ROW: readonly LedRole[] = ['power', 'alert', 'lan'];

/** A name is "device:colour:function". PC Engines' boards only number their three. */
function roleOf(name: string): LedRole | undefined {
  if (OF_A_DEVICE.test(name)) return undefined;
  const purpose = name.slice(name.lastIndexOf(':') + 1);
  if (/^(?:power|pwr)$/.test(purpose)) return 'power';
  if (/^(?:status|fault|alarm|alert)$/.test(purpose)) return 'alert';
  if (purpose === 'wan') return 'wan';
  if (/^lan-?\d*$/.test(purpose)) return 'lan';
  return /^apu\d?:/.test(name) ? FRONT_ROW[Number(purpose.at(-1)) - 1] : undefined;
}

/** An LED may be unplugged or refuse a value, and neither is a reason to trouble the firewall. */
function orNothing<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

export class Led {
  readonly role: LedRole;
  readonly #folder: string;
  readonly #brightest: string;
  #isLit?: boolean;

  constructor(folder: string, role: LedRole) {
    this.role = role;
    this.#folder = folder;
    this.#brightest = orNothing(() => readFileSync(join(folder, 'max_brightness'), 'utf8').trim()) ?? '1';
  }

  set(isLit: boolean): void {
    if (isLit === this.#isLit) return;
    if (this.#isLit === undefined) this.#write('trigger', 'none');
    this.#isLit = isLit;
    this.#write('brightness', isLit ? this.#brightest : '0');
  }

  #write(attribute: string, value: string): void {
    orNothing(() => writeFileSync(join(this.#folder, attribute), `${value}\n`));
  }
}

/** Those that have a role, in the order of their numbers. */
export function findLeds(folder: string): Led[] {
  const numbered = (name: string) => name.replace(/\d+/g, (digits) => digits.padStart(4, '0'));
  const names = (orNothing(() => readdirSync(folder)) ?? []).sort((a, b) => (numbered(a) < numbered(b) ? -1 : 1));
  return names.flatMap((name) => {
    const role = roleOf(name);
    return role ? [new Led(join(folder, name), role)] : [];
  });
}
