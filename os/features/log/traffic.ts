/** Writes what the engine and the ports report to the log. */
import type { DhcpDatagram, SessionReport } from '../../engine/reports.ts';
import { SIDE_NAMES } from '../../engine/rules.ts';
import { formatIpv4, formatMac } from '../../wire/address.ts';
import type { DataplaneEvent } from '../dataplane.ts';
import { readMessage } from '../dhcp/message.ts';
import { filterNames } from '../diagnostics/filter-names.ts';
import { describePacket, packetData } from '../diagnostics/packets.ts';
import { filter } from '../filters/declarations.ts';
import { briefTime } from '../layout.ts';
import { type RunningContext, runningPart } from '../running.ts';
import { logLines } from '../system/declarations.ts';

function describeEnd(session: SessionReport): string {
  const { sent, received, ageMs } = session;
  return (
    `${session.filter}: ended ${describePacket(session)} after ${briefTime(ageMs)}, ` +
    `${sent.bytes} bytes sent and ${received.bytes} received`
  );
}

function describeDhcp({ side, source, payload }: DhcpDatagram): string {
  const message = readMessage(payload);
  const from = `from ${SIDE_NAMES[side]} ${formatIpv4(source)}`;
  if (!message) return `A malformed DHCP message ${from}`;
  const offered = message.yourAddress === undefined ? '' : `, with ${formatIpv4(message.yourAddress)}`;
  return `DHCP ${message.type} ${from} for ${formatMac(message.mac)}${offered}`;
}

function record(event: DataplaneEvent, { configuration, log, running }: RunningContext): void {
  switch (event.kind) {
    case 'verdict': {
      const entry = running(filterNames).entryOf(event.filter);
      const text = `${event.filter}: ${event.action} ${describePacket(event.packet)}`;
      const { vlans: _, ...packet } = packetData(event.packet);
      const verdict = { filter: event.filter, action: event.action, ...packet };
      if (entry) log.write('filter', text, { about: [entry], targets: entry.get(filter.settings.notify), verdict });
      break;
    }
    case 'session-end': {
      const secrecy = running(filterNames).secrecyOf(event.session.filter);
      // `end-log` asks for a line whatever becomes of large sessions.
      if (event.large)
        log.write('large-session', describeEnd(event.session), { ...secrecy, also: event.endLog ? 'log' : undefined });
      else if (event.endLog) log.write('filter', describeEnd(event.session), { ...secrecy, also: 'log' });
      break;
    }
    case 'dhcp':
      if (configuration().get(logLines.debug).length > 0)
        log.write('debug', describeDhcp(event.datagram), { area: 'dhcp' });
      break;
    case 'address-in-use':
    case 'address-moved': {
      const news = event.kind === 'address-moved' ? 'has moved to' : 'is in use by';
      log.write(
        'debug',
        `ARP on ${SIDE_NAMES[event.side]}: ${formatIpv4(event.address)} ${news} ${formatMac(event.mac)}`,
      );
      break;
    }
    case 'table-full':
      log.write('alert', 'The session table is full');
      break;
    case 'link':
      log.write('event', `The link on ${event.port} (${SIDE_NAMES[event.side]}) is ${event.up ? 'up' : 'down'}`);
      break;
    case 'warning':
      log.write('alert', event.text);
      break;
  }
}

export const trafficLog = runningPart((context) => ({ event: (event) => record(event, context) }));
