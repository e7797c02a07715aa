import type { Configuration } from '../../config/configuration.ts';
import type { Report, Setting } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { CommandFailure, command, untilAborted } from '../command.ts';
import type { Feature } from '../feature.ts';
import { defaultFilter, filter } from '../filters/declarations.ts';
import type { LogTarget } from '../log/lines.ts';
import { onlyDuring } from '../profiles/declarations.ts';
import { logLines } from '../system/declarations.ts';
import { emailEntry } from './declarations.ts';
import { testLetter } from './letters.ts';
import { mailing } from './mailing.ts';

const testEmail = command({
  words: 'test email',
  givesWay: true,
  help: "Send a mail now, and show the server's answer",
  area: 'diagnostics',
  run({ appliance, configuration, rights, signal }) {
    if (!rights.mayView(configuration.only(emailEntry)))
      throw new CommandFailure('You may not view the email settings.');
    return untilAborted(appliance.running(mailing).send(testLetter(configuration)), signal);
  },
  render: (receipt) =>
    receipt
      ? [`The server took the mail: ${receipt.answer}`, ...receipt.refusals.map((why) => `It refused ${why}`)]
      : [],
});

function checkThereIsAServer(configuration: Configuration, report: Report): void {
  const own = configuration.only(emailEntry);
  if (own.has(emailEntry.settings.server)) return;
  const check = (entry: Entry, setting: Setting<readonly LogTarget[]>) => {
    if (!entry.get(setting).includes('email')) return;
    report.warning({ entry, setting, mentions: [own] }, 'No mail is sent until "email" has a "server" and a "to".');
  };
  for (const line of Object.values(logLines)) check(configuration.only(line), line.settings.value);
  for (const kind of [filter, defaultFilter]) {
    for (const entry of configuration.table(kind).values()) check(entry, kind.settings.notify);
  }
}

export const email: Feature = {
  name: 'email',
  kinds: [emailEntry],
  additions: [{ to: [emailEntry], settings: [onlyDuring] }],
  leadingWords: { test: 'Try something out' },
  commands: [testEmail],
  running: [mailing],
  check: checkThereIsAServer,
};
