/** One capture in progress: it takes the frames that were asked for, until one of its bounds is reached. */
import { LEVELS, type Rights } from '../../config/rights.ts';
import { SIDE_NAMES } from '../../engine/rules.ts';
import { sleep } from '../clock.ts';
import { type CommandContext, CommandFailure } from '../command.ts';
import type { CapturedFrame, FrameTap } from '../dataplane.ts';
import { runningPart } from '../running.ts';
import { logDeed } from '../upkeep/deeds.ts';
import { type FrameMatch, type Headers, headersOf, matches } from './frames.ts';
import { matchOf, type Request, USUAL } from './request.ts';

/** Each makes the kernel copy every frame of its side. */
const MOST_AT_ONCE = 4;
const BATCH_FRAMES = 256;
/** More than a tap's queue holds, so that nothing is left in it unseen and uncounted. */
const LAST_BATCH_FRAMES = 16_384;
const POLL_MS = 10;

/** The taps in use. */
export const openTaps = runningPart(() => {
  const taps = new Set<FrameTap>();
  return {
    taps,
    stop() {
      for (const tap of taps) tap.close();
    },
  };
});

export interface Caught extends CapturedFrame {
  /** By the appliance's clock. */
  readonly timeUs: number;
  readonly headers: Headers;
}

/** A frame does not say which filter's session it is in, and its payload may hold a password. */
function checkRights(rights: Rights, { base64 }: Request): void {
  if (rights.view.size < LEVELS.length || !rights.mayEditArea('diagnostics')) {
    throw new CommandFailure("A capture shows everybody's traffic, so you must be allowed to view all 8 levels.");
  }
  if (base64 && !rights.seesSecrets) {
    throw new CommandFailure('Whole packets may hold secrets, so you must be allowed to edit the backup area.');
  }
}

export class Watch {
  packets = 0;
  /** Frames, wanted or not, that came faster than they could be looked at. */
  missed = 0;
  readonly #context: CommandContext;
  readonly #request: Request;
  readonly #match: FrameMatch;

  /** Throws if the user may not have this. */
  constructor(request: Request, context: CommandContext) {
    checkRights(context.rights, request);
    this.#context = context;
    this.#request = request;
    this.#match = matchOf(request, context);
  }

  /** The first batch is empty, and says that the capture has begun. */
  async *batches(): AsyncGenerator<Caught[]> {
    const { appliance, login, configuration, signal } = this.#context;
    const { clock } = appliance;
    const { side, count = USUAL.count, for: durationMs = USUAL.durationMs } = this.#request;
    const { taps } = appliance.running(openTaps);
    const tap = await appliance.dataplane.tap(SIDE_NAMES.indexOf(side));
    const close = () => {
      this.missed += tap.takeMissed();
      tap.close();
      taps.delete(tap);
    };
    // A terminal that has stopped reading holds the loop up, but must not keep the tap open.
    const cancelClosing = clock.after(durationMs + 1000, close);
    try {
      if (taps.size >= MOST_AT_ONCE)
        throw new CommandFailure(`${MOST_AT_ONCE} captures are running. Wait for one to end.`);
      taps.add(tap);
      logDeed(appliance.log, 'config', `A capture on the ${side.toUpperCase()} was started`, login, configuration);
      const endsAt = clock.uptime() + durationMs;
      yield [];
      for (let isLast = false; !isLast && this.packets < count; ) {
        checkRights(login.rights(), this.#request);
        isLast = signal.aborted || clock.uptime() >= endsAt;
        const frames = tap.take(isLast ? LAST_BATCH_FRAMES : BATCH_FRAMES);
        const caught = frames.flatMap((frame) => this.#ifWanted(frame)).slice(0, count - this.packets);
        this.packets += caught.length;
        if (caught.length > 0) yield caught;
        if (!isLast) await sleep(clock, frames.length < BATCH_FRAMES ? POLL_MS : 0, signal);
      }
    } finally {
      cancelClosing();
      close();
    }
  }

  #ifWanted(frame: CapturedFrame): Caught[] {
    const { direction } = this.#request;
    if (direction && frame.isOutgoing !== (direction === 'out')) return [];
    const headers = headersOf(frame.bytes);
    if (!matches(this.#match, headers)) return [];
    return [
      { ...frame, headers, timeUs: frame.machineTimeUs + Math.round(this.#context.appliance.clock.offsetMs * 1000) },
    ];
  }
}
