/** Reading and clearing the log and the alert. */
import { clause, record } from '../../config/grammar.ts';
import { integer } from '../../config/values/numbers.ts';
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
  return text === undefined ? undefined : { time: isoTime(line.time), kind: line.kind, text };
}

type LineData = NonNullable<ReturnType<typeof lineData>>;

function visibleLines(context: CommandContext): LineData[] {
  return context.appliance.log.lines().flatMap((line) => lineData(line, context) ?? []);
}

function renderLine({ time, kind, text }: LineData, { configuration }: CommandContext): string {
  return `${readableTime(time, configuration)} ${kind}: ${text}`;
}

async function* follow(context: CommandContext): AsyncGenerator<LineData> {
  const { appliance, login, signal } = context;
  const earlier = visibleLines(context).slice(-LINES_BEFORE_FOLLOWING);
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
    argument: record({}, { last: clause('Only the newest lines', integer(1, 100_000, 'How many')) }),
    run: (context, { last }) => visibleLines(context).slice(last ? -last : 0),
    render: (lines, context) =>
      lines.length > 0 ? lines.map((line) => renderLine(line, context)) : 'The log is empty.',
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
