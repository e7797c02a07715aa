/** `ashlar replay --config FILE --from SIDE CAPTURE`. */
import { once } from 'node:events';
import { plainText } from '../../../../os/config/plain-text.ts';
import { ALL_RIGHTS } from '../../../../os/config/rights.ts';
import { sideNamer } from '../../../../os/features/tunnels/sides.ts';
import { readConfigurationFile, unreadable } from '../configuration-file.ts';
import { type Main, UsageError } from '../subcommand.ts';
import { CaptureFault, CaptureReader } from './capture-file.ts';
import { CaptureInput } from './capture-input.ts';
import type { EndedSession } from './captured-sessions.ts';
import { progressOf } from './progress.ts';
import { Replay, type ReplayOptions } from './replay.ts';
import { settingOf, type Words } from './setting.ts';
import { renderSession, renderSummary, sessionData, summaryOf } from './summary.ts';

interface Options extends Words {
  readonly config: string;
  readonly sessions?: true;
  readonly json?: true;
}

interface Outcome {
  readonly replay?: Replay;
  readonly isCutShort: boolean;
  /** What stopped the reading after some packets. */
  readonly fault?: CaptureFault;
}

async function print(text: string): Promise<void> {
  if (text !== '' && !process.stdout.write(text)) await once(process.stdout, 'drain');
}

/** `flush` is awaited after each piece of the work. */
async function replayFile(path: string, options: ReplayOptions, flush: () => Promise<void>): Promise<Outcome> {
  const outcome: { -readonly [Key in keyof Outcome]: Outcome[Key] } = { isCutShort: false };
  const reader = new CaptureReader(
    (record) => {
      outcome.replay ??= new Replay(options, record.timeMs);
      outcome.replay.take(record);
    },
    (records, count) => outcome.replay?.foresee(records, count),
  );
  const input = await CaptureInput.open(path);
  const progress = progressOf(input, !(options.ended && process.stdout.isTTY));
  try {
    for await (const piece of input.pieces()) {
      reader.write(piece);
      progress.show(outcome.replay?.packets ?? 0);
      await flush();
    }
    outcome.isCutShort = reader.finish();
  } catch (error) {
    if (!(error instanceof CaptureFault) || !outcome.replay) throw error;
    outcome.fault = error;
  } finally {
    progress.end();
  }
  const { replay } = outcome;
  if (replay && replay.skipped['link-type'] === replay.packets) {
    const types = [...replay.unknownLinkTypes].join(', ');
    throw new CaptureFault(`its link type is ${types}, and not Ethernet, Linux cooked or raw IP`);
  }
  for (const _ of replay?.sessions.endAll() ?? []) await flush();
  await flush();
  return outcome;
}

export const main: Main = async ({ options, operands: [path] }) => {
  const { config, sessions: lists, json } = options as Options;
  if (path === '-' && config === '-') throw new UsageError('Only one of the two files can be standard input.');
  const { configuration } = await readConfigurationFile(config, process.stderr);
  if (!configuration) return 1;
  const nameOf = sideNamer(configuration, ALL_RIGHTS);
  const setting = settingOf(configuration, options);

  // The sessions are printed as they end, so the JSON around them is too.
  const opening = '{\n  "sessions": [';
  let [waiting, listed] = ['', 0];
  const ended = (session: EndedSession): void => {
    const data = sessionData(session, nameOf);
    waiting += json ? `${listed === 0 ? opening : ','}\n    ${JSON.stringify(data)}` : `${renderSession(data)}\n`;
    listed++;
  };
  const flush = async (): Promise<void> => {
    const text = waiting;
    waiting = '';
    await print(text);
  };
  const { replay, isCutShort, fault } = await replayFile(path, { ...setting, ended: lists && ended }, flush).catch(
    (error) => {
      throw error instanceof CaptureFault || error.syscall ? unreadable(path, error) : error;
    },
  );

  const notes = [...setting.notes];
  if (isCutShort) notes.push('The capture is cut short. Its last, partial packet is left out.');
  if (fault) notes.push(`The rest of the capture is left out, as ${fault.message}.`);
  const summary = summaryOf(replay, notes, nameOf);
  const document = JSON.stringify(summary, undefined, 2);
  if (!json) await print(`${listed > 0 ? '\n' : ''}${renderSummary(summary, configuration).join('\n')}\n`);
  else await print(lists ? `${listed === 0 ? opening : ''}\n  ],${document.slice(1)}\n` : `${document}\n`);
  if (fault) throw new Error(`cannot read all of ${plainText(path)}: ${fault.message}`);
  return 0;
};
