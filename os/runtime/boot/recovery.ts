/** What can be asked for without a login, and the daemon's end of the recovery menu. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { builtFile } from '../../../drivers/linux/built.ts';
import type { Revision } from '../../config/store/revision-file.ts';
import { Revisions } from '../../config/store/revisions.ts';
import { REVISIONS_FOLDER } from '../../config/store/store.ts';
import type { BootImage } from '../../features/upgrade/boot-image.ts';
import { type FactoryMode, MODES } from '../../features/upkeep/factory-reset.ts';
import type { Repairs } from './repairs.ts';

export type Remedy =
  | { readonly kind: 'reset'; readonly mode: FactoryMode }
  | { readonly kind: 'clear-passwords' }
  | { readonly kind: 'go-back'; readonly revision: number }
  | { readonly kind: 'other-slot' };

export interface Offer {
  readonly modes: readonly { readonly mode: FactoryMode; readonly help: string }[];
  /** The newest first, less the last one stored. */
  readonly revisions: readonly Pick<Revision, 'number' | 'time' | 'cause'>[];
  /** Such as "Ashlar 1.2.0 in slot b". */
  readonly otherSlot?: string;
}

const MOST_REVISIONS = 9;
/** A menu that was opened by mistake must not hold the console, or the boot, for ever. */
const MENU_MS = 3 * 60_000;
/** A session's leader gets the first terminal that it opens as its controlling one. A held Ctrl-R must not show. */
const ON_TERMINAL = 'exec <>"$0" >&0 2>&0 && stty sane -iexten -echoctl && exec "$@"';

async function describeIdleSlot({ idle }: BootImage): Promise<string | undefined> {
  const [{ state }, release] = await Promise.all([idle.status(), idle.release()]);
  return state === 'empty' || !release ? undefined : `Ashlar ${release.version} in slot ${idle.name}`;
}

/** It takes no lock, as a daemon may be running. What cannot be read is left out. */
export async function makeOffer(stateFolder: string, image: BootImage | undefined): Promise<Offer> {
  const stored = await Revisions.open(join(stateFolder, REVISIONS_FOLDER)).catch(() => undefined);
  const earlier = ((await stored?.list()) ?? []).filter(({ number }) => number !== stored?.numbers.at(-1));
  return {
    modes: Object.entries(MODES).map(([mode, { help }]) => ({ mode: mode as FactoryMode, help })),
    revisions: earlier.slice(0, MOST_REVISIONS).map(({ number, time, cause }) => ({ number, time, cause })),
    otherSlot: image && (await describeIdleSlot(image).catch(() => undefined)),
  };
}

/** Resolves to nothing if the visitor leaves, or does not choose in time. */
export async function askAtMenu(device: string, offer: Offer, signal: AbortSignal): Promise<Remedy | undefined> {
  if (signal.aborted) return undefined;
  const menu = [process.execPath, '--no-deprecation', builtFile('recovery-menu.js'), JSON.stringify(offer)];
  const child = spawn('sh', ['-c', ON_TERMINAL, device, ...menu], {
    stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
    detached: true,
    timeout: MENU_MS,
  });
  const end = () => child.kill();
  signal.addEventListener('abort', end);
  try {
    const [answer] = await Promise.all([text(child.stdio[3] as Readable), once(child, 'close')]);
    return JSON.parse(answer || 'null') ?? undefined;
  } finally {
    signal.removeEventListener('abort', end);
  }
}

/** No daemon may be running. Resolves to what was done. */
export async function carryOut(remedy: Remedy, way: string, repairs: Repairs, image?: BootImage): Promise<string> {
  switch (remedy.kind) {
    case 'reset':
      await repairs.reset(remedy.mode, way);
      await image?.idle.dropState();
      return `Reset to the factory's settings (${remedy.mode}) by the ${way}`;
    case 'clear-passwords':
      await repairs.clearPasswords(way);
      return `All passwords were cleared by the ${way}. Only the console can log in: type "setup" there`;
    case 'go-back':
      await repairs.goBackTo(remedy.revision, way);
      return `Went back to revision ${remedy.revision} by the ${way}`;
    case 'other-slot':
      // A slot that is on trial never boots again. The other is then the only one that can, so it must stay good.
      if ((await image?.running.status())?.state === 'good') await image?.idle.putOnTrial(image.running);
      image?.reboot();
      return 'Restarting with the other slot';
  }
}
