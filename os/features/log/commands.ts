/** Reading and clearing the log and the alert. */
import { clause, record } from '../../config/grammar.ts';
import { integer } from '../../config/values/numbers.ts';
import { text as anyText } from '../../config/values/text.ts';
import { type CommandContext, CommandFailure, command } from '../command.ts';
import { isoTime, readableTime } from '../layout.ts';
import { logDeed } from '../upkeep/deeds.ts';
import { type LogLine, mayRead, textFor } from './lines.ts';

const LINES_BEFORE_FOLLOWING = 10;
/** For a terminal that has stopped reading. */
const MOST_WAITING = 1000;

/** Under the rights of this moment, which may change while a log is followed. */
export function lineData(line: LogLine, { appliance, login }: CommandContext) {
  const text = textFor(line, appliance.configuration(), login.rights());
  if (text === undefined) return undefined;
  return { time: isoTime(line.time), kind: line.kind, text, verdict: text === line.text ? line.verdict : undefined };
}

export type LineData = NonNullable<ReturnType<typeof lineData>>;

/** The newest `most` lines that hold each word of `matching`, oldest first. */
function visibleLines(context: CommandContext, most = Number.POSITIVE_INFINITY, matching = ''): LineData[] {
  const words = matching.toLowerCase().split(/\s+/).filter(Boolean);
  const fits = (kind: string, text = '') => words.every((word) => `${kind}: ${text}`.toLowerCase().includes(word));
  const found: LineData[] = [];
  for (const line of context.appliance.log.lines().reverse()) {
    // Rights cost more to judge than words, and words are judged again on the text that this reader gets.
    const data = (fits(line.kind, line.text) || fits(line.kind, line.otherwise)) && lineData(line, context);
    if (data && fits(data.kind, data.text) && found.push(data) === most) break;
  }
  return found.reverse();
}

function renderLine({ time, kind, text }: LineData, { configuration }: CommandContext): string {
  return `${readableTime(time, configuration)} ${kind}: ${text}`;
}

async function* follow(context: CommandContext): AsyncGenerator<LineData> {
  const { appliance, login, signal } = context;
  const earlier = visibleLines(context, LINES_BEFORE_FOLLOWING);
  const waiting: LogLine[] = [];
  let wake = () => {};
  const unfollow = appliance.log.follow((line) => {
    if (waiting.push(line) > MOST_WAITING) waiting.shift();
    wake();
  });
  const stop = () => {
    unfollow();
    wake();
  };
  signal.addEventListener('abort', stop);
  try {
    yield* earlier;
    while (!signal.aborted) {
      if (!login.rights().mayViewArea('diagnostics')) throw new CommandFailure('You may no longer view the log.');
      const line = waiting.shift();
      const data = line && lineData(line, context);
      if (data) yield data;
      else if (!line) await new Promise<void>((resolve) => (wake = resolve));
    }
  } finally {
    signal.removeEventListener('abort', stop);
    unfollow();
  }
}

export const logCommands = [
  command({
    words: 'show log',
    help: 'The log, oldest line first',
    area: 'diagnostics',
    argument: record(
      {},
      {
        last: clause('Only the newest lines', integer(1, 100_000, 'How many')),
        matching: clause('Only those that hold each of these words', anyText),
      },
    ),
    run: (context, { last, matching }) => visibleLines(context, last, matching),
    render(lines, context) {
      if (lines.length > 0) return lines.map((line) => renderLine(line, context));
      return visibleLines(context, 1).length > 0 ? 'No line of the log holds those words.' : 'The log is empty.';
    },
  }),
  command({
    words: 'show log follow',
    help: 'The end of the log, and new lines as they come, until Ctrl-C',
    area: 'diagnostics',
    run: follow,
    render: renderLine,
  }),
  command({
    words: 'clear log',
    help: 'Erase the lines of the log that you may view',
    area: 'diagnostics',
    run({ appliance: { log }, configuration, rights, login }) {
      log.clear((line) => mayRead(line, configuration, rights));
      logDeed(log, 'config', 'The log was cleared', login, configuration);
    },
  }),
  command({
    words: 'clear alert',
    help: 'Stop the alert light from flashing',
    area: 'diagnostics',
    run({ appliance: { log }, configuration, login }) {
      if (log.standingAlert) logDeed(log, 'event', 'The alert was cleared', login, configuration);
      log.clearAlert();
    },
  }),
];
