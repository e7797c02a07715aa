/** What the mails say. */
import type { Configuration } from '../../config/configuration.ts';
import { counted, isoTime, readableTime } from '../layout.ts';
import type { LogLine } from '../log/lines.ts';
import { hostname } from '../system/declarations.ts';
import { timezone } from '../time/zone.ts';

const SUBJECT_CHARACTERS = 100;

export interface Letter {
  readonly subject: string;
  readonly text: string;
}

/** The subject is the first alert, or else the first line. */
export function logLetter(lines: readonly LogLine[], lost: number, configuration: Configuration): Letter {
  const name = configuration.get(hostname);
  const lead = [...(lines.find(({ kind }) => kind === 'alert') ?? lines[0]).text];
  const headline = lead.slice(0, SUBJECT_CHARACTERS).join('') + (lead.length > SUBJECT_CHARACTERS ? '...' : '');
  const body = [
    `From the log of ${name}. Times are in ${configuration.get(timezone)}.`,
    ...(lost > 0 ? [`There was no room for ${counted(lost, 'older line')}.`] : []),
    '',
    ...lines.map(({ time, kind, text }) => `${readableTime(isoTime(time), configuration)} ${kind}: ${text}`),
  ];
  return {
    subject: `[${name}] ${headline}${lines.length > 1 ? ` (and ${lines.length - 1} more)` : ''}`,
    text: `${body.join('\n')}\n`,
  };
}

export function testLetter(configuration: Configuration): Letter {
  const name = configuration.get(hostname);
  return { subject: `[${name}] Test`, text: `Somebody typed "test email" on ${name}, and its mail gets through.\n` };
}
