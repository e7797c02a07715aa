import type { Configuration } from '../../config/configuration.ts';
import type { Report, Setting } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import type { Feature } from '../feature.ts';
import { defaultFilter, filter } from '../filters/declarations.ts';
import { logLines } from '../system/declarations.ts';
import { logCommands } from './commands.ts';
import type { LogTarget } from './lines.ts';
import { trafficLog } from './traffic.ts';

const UNDELIVERED: readonly LogTarget[] = ['syslog', 'email'];

function warnOfUndelivered(entry: Entry, setting: Setting<readonly LogTarget[]>, report: Report): void {
  const asked = entry.has(setting) ? entry.get(setting).filter((target) => UNDELIVERED.includes(target)) : [];
  if (asked.length === 0) return;
  report.warning({ entry, setting }, `This version sends no ${asked.join(' or ')}. The other targets work.`);
}

function check(configuration: Configuration, report: Report): void {
  for (const line of Object.values(logLines)) warnOfUndelivered(configuration.only(line), line.settings.value, report);
  for (const kind of [filter, defaultFilter]) {
    for (const entry of configuration.table(kind).values()) warnOfUndelivered(entry, kind.settings.notify, report);
  }
}

export const logging: Feature = { name: 'log', commands: logCommands, running: [trafficLog], check };
