/**
 * What runs in the unprivileged services process. To add a service: give it a field in `ServiceSettings`, write its
 * `StartService`, and list it in os/runtime/services-main.ts. The process cannot read files, so all that it imports is
 * bundled, and all that it needs comes in its settings or over the link.
 */
import { INNER, SIDE_NAMES } from '../engine/rules.ts';
import { parseIpv4 } from '../wire/address.ts';
import type { RelaySettings } from './dns/settings.ts';
import type { Link } from './link.ts';

/** Plain JSON. A service whose field is absent is off. */
export interface ServiceSettings {
  readonly telnet?: { readonly port: number };
  readonly dns?: RelaySettings;
  readonly ssh?: { readonly port: number };
  readonly http?: WebSettings;
  readonly https?: WebSettings;
}

export interface WebSettings {
  readonly port: number;
  /** The host names that mean this appliance, in lower case. */
  readonly names: readonly string[];
  /** For HTTPS, in PEM. */
  readonly identity?: { readonly key: string; readonly chain: string };
}

export type Log = (message: string, level: 'event' | 'alert' | 'debug') => void;

export interface ServiceContext {
  /** To the daemon, whose end is `ServicesOptions.handlers` and `Services.call`. Name messages "SERVICE.VERB". */
  readonly link: Link;
  readonly log: Log;
}

export interface Service<Settings> {
  /** Called at the start, and whenever its settings change: with nothing when it is turned off. */
  update(settings: Settings | undefined): void | Promise<void>;
}

export type StartService<Settings> = (context: ServiceContext) => Service<Settings>;

/** The kind of a fault and where it arose, without its message. */
export function placeOf(error: unknown): string {
  return error instanceof Error ? `${error.name} at ${/^\s+at (.*)$/m.exec(error.stack ?? '')?.[1]}` : typeof error;
}

/** The side that a connection came from, by the local address that it arrived on. */
export function sideOfListener(localAddress: string): 'wan' | 'lan' | 'tunnel' | undefined {
  const side = (parseIpv4(localAddress) ?? 0) - INNER.firstListener;
  if (side < 0 || side > 0xff - (INNER.firstListener & 0xff)) return undefined;
  const name = SIDE_NAMES[side];
  if (name === 'self') return undefined;
  return name === 'wan' || name === 'lan' ? name : 'tunnel';
}
