/** Finds port maps that change nothing. */
import type { Report } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { TCP, UDP } from '../../wire/numbers.ts';
import { takesProtocol } from '../filters/match.ts';
import { portmap } from './declarations.ts';

const { settings } = portmap;

export function checkPortmap(entry: Entry, report: Report): void {
  if (![settings.newSource, settings.newTarget, settings.newPort, settings.sendTo].some((one) => entry.has(one))) {
    const advice = 'Give it "new-target", "new-port" or "new-source"; or "send-to any" just to route stealth traffic.';
    report.warning({ entry }, `It changes nothing. ${advice}`);
  }
  if (!entry.has(settings.newPort)) return;
  const takesPorts = entry.has(settings.protocol)
    ? takesProtocol(entry, TCP, UDP)
    : entry.has(settings.targetPort) || entry.has(settings.sourcePort);
  if (takesPorts) return;
  const message = 'Only TCP and UDP have a port to change. Write "protocol tcp", "protocol udp" or both.';
  report.warning({ entry, setting: settings.newPort }, message);
}
