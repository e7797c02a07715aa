/**
 * Whether a cable from the WAN to a LAN port asks for a factory reset. It is pure: looks at the ports go in.
 *
 *   searching ─ probes cross ─► looped ─ and go on crossing ─► armed ─ a link drops ─► pulled ─ both stay down ─► reset
 *
 * Any frame from another machine, on the WAN or on that port, ends it.
 */
import type { FactoryMode } from '../../features/upkeep/factory-reset.ts';

export const LOOK_MS = 250;
/** Long enough for a USB adapter to appear, and for a link to be negotiated. */
export const SEARCH_MS = 20_000;
/** A box with no console cannot say when it is ready, so its owner must be able to wait generously. */
export const ARMED_MS = 5 * 60_000;
/** These count looks and not time, so that a busy machine does not mistake its own delay for silence. */
const LOOKS_TO_ARM = 4;
const LOOKS_TO_LOSE = 20;
const LOOKS_TO_RESET = 8;

export interface Look {
  readonly now: number;
  readonly wan: string;
  /** The ports that have a carrier. */
  readonly linked: readonly string[];
  /** The LAN ports whose probe has arrived at the WAN since the last look. */
  readonly crossed: readonly string[];
  /** The ports that have ever heard another machine. */
  readonly noisy: readonly string[];
}

interface Loop {
  readonly port: string;
  readonly deadline: number;
  /** In a row: looks that bear the state out, and looks that do not. */
  readonly hits: number;
  readonly misses: number;
}

export type CableState =
  | { readonly kind: 'searching'; readonly deadline: number }
  | ({ readonly kind: 'looped' | 'armed' | 'pulled' } & Loop)
  | { readonly kind: 'reset'; readonly port: string }
  | { readonly kind: 'over'; readonly reason: string };

/** From the last port backwards, so that every box has the plain one. */
const MODES: readonly FactoryMode[] = ['plain', 'dhcp-client', 'dhcp-server', 'dhcp-both'];

export function modeOf(port: string, lan: readonly string[]): FactoryMode {
  return MODES[lan.length - 1 - lan.indexOf(port)] ?? 'plain';
}

export function beginSearch(now: number): CableState {
  return { kind: 'searching', deadline: now + SEARCH_MS };
}

function over(reason: string): CableState {
  return { kind: 'over', reason };
}

function enter(kind: 'looped' | 'armed' | 'pulled', port: string, deadline: number): CableState {
  return { kind, port, deadline, hits: 0, misses: 0 };
}

function tally<State extends Loop>(state: State, isHit: boolean): State {
  return { ...state, hits: isHit ? state.hits + 1 : 0, misses: isHit ? 0 : state.misses + 1 };
}

function followLoop(state: CableState & Loop, { now, wan, linked, crossed }: Look): CableState {
  const { port, deadline } = state;
  const links = [wan, port].filter((name) => linked.includes(name)).length;
  if (state.kind === 'pulled') {
    // Only probes show that it is the same cable again.
    if (links === 2) return enter('looped', port, now + SEARCH_MS);
    const next = tally(state, links === 0);
    if (next.misses >= LOOKS_TO_LOSE) return over('only one of the two ports lost its link');
    return next.hits >= LOOKS_TO_RESET ? { kind: 'reset', port } : next;
  }
  if (state.kind === 'armed' && links < 2) return enter('pulled', port, deadline);
  const next = tally(state, crossed.length > 0);
  if (next.misses >= LOOKS_TO_LOSE) return over('the two ports are no longer joined');
  return state.kind === 'looped' && next.hits >= LOOKS_TO_ARM ? enter('armed', port, now + ARMED_MS) : next;
}

export function nextCableState(state: CableState, look: Look): CableState {
  if (state.kind === 'over' || state.kind === 'reset') return state;
  const port = state.kind === 'searching' ? look.crossed[0] : state.port;
  if (look.noisy.includes(look.wan) || look.noisy.includes(port)) return over('another machine was heard');
  if (look.crossed.some((other) => other !== port)) return over('more than one LAN port leads to the WAN');
  if (look.now > state.deadline) return over('the cable was not pulled out in time');
  if (state.kind !== 'searching') return followLoop(state, look);
  return port === undefined ? state : enter('looped', port, look.now + SEARCH_MS);
}
