/** The single lines about the appliance itself: its name, ports, services and what it logs. */
import type { Configuration } from '../../config/configuration.ts';
import { type Line, line, type Report, setting } from '../../config/declaration.ts';
import { choice, clause, list, record, restricted, type ValueType, word } from '../../config/grammar.ts';
import { quoted } from '../../config/plain-text.ts';
import { alternatives } from '../../config/suggestion.ts';
import { domainName } from '../../config/values/addresses.ts';
import { integer } from '../../config/values/numbers.ts';
import { portNumber } from '../../config/values/protocols.ts';
import { size } from '../../config/values/quantities.ts';
import { name } from '../../config/values/text.ts';
import type { EventClass, LogTarget } from '../log/lines.ts';

export const hostname = line(
  'setup',
  setting('hostname', name, "The appliance's name, as in the prompt", {
    default: 'ashlar',
    alwaysShown: true,
    label: 'Name',
  }),
);

export const domain = line('setup', setting('domain', domainName, "The LAN's domain"));

/** The appliance's name, in its domain if it has one. */
export function fullName(configuration: Configuration): string {
  return [configuration.get(hostname), configuration.get(domain) ?? []].flat().join('.');
}

export const nic = word<string>({
  placeholder: 'NIC',
  what: "a network interface's name",
  help: 'A network interface, such as eth0',
  examples: ['eth0', 'enp3s0', 'lan-1'],
  // Linux allows 15 bytes (IFNAMSIZ).
  parse: (text, scanner) =>
    /^\w[\w.@+-]{0,14}$/.test(text) ? text : scanner.fail(`${quoted(text)} is not the name of a network interface.`),
  print: (text) => text,
});

export const ports = {
  wan: line(
    'setup',
    setting('port wan', nic, 'The interface that faces the outside', { label: 'WAN port', group: 'Network ports' }),
    { section: 'network', seeAlso: ['show ports'] },
  ),
  lan: line(
    'setup',
    setting('port lan', list(nic, { syntax: 'NICS' }), 'The interfaces that face the inside', {
      label: 'LAN ports',
      group: 'Network ports',
    }),
  ),
};

/** The value is the port, or false for a service that is off. */
function service(keyword: string, title: string, usualPort: number): Line<number | false> {
  const written = record({}, { port: clause(`Listen elsewhere than on ${usualPort}`, portNumber) });
  const port: ValueType<number | false> = {
    ...written,
    read: (scanner) => written.read(scanner).port ?? usualPort,
    print: (value) => written.print(value === usualPort || value === false ? {} : { port: value }),
  };
  return line(
    'setup',
    setting(`service ${keyword}`, port, title, { label: keyword, group: 'Services', default: usualPort, off: false }),
  );
}

export const services = {
  telnet: service('telnet', 'The shell over telnet', 23),
  ssh: service('ssh', 'The shell over SSH', 22),
  http: service('http', 'The web pages and the API over HTTP', 80),
  https: service('https', 'The web pages and the API over HTTPS', 443),
};

const SPEEDS = [1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600].map(String);

const speed = restricted(
  integer(1200, 921_600, 'Bits a second'),
  (value) => (SPEEDS.includes(String(value)) ? undefined : `A serial port runs at ${alternatives(SPEEDS)}.`),
  ['9600', '115200'],
);

export const serialSpeed = line(
  'setup',
  setting('serial speed', speed, "The console's speed", { default: 115_200, rare: true }),
);

export const logTargets = list(
  choice<LogTarget>({
    log: "The appliance's own log",
    syslog: 'The syslog server',
    email: 'An email',
    blink: 'Blink the alert light once',
    flash: 'Flash the alert light until "clear alert"',
  }),
  { empty: ['none', 'Nobody'] },
);

function logLine(kind: EventClass, label: string, help: string, byDefault: readonly LogTarget[] = ['log', 'syslog']) {
  return line('setup', setting(`log ${kind}`, logTargets, help, { default: byDefault, label, group: 'Logging' }));
}

/** Where each kind of event is sent. */
export const logLines: Readonly<Record<EventClass, Line<readonly LogTarget[]>>> = {
  event: logLine('event', 'Events', 'Ordinary events, such as a start or a commit'),
  alert: logLine('alert', 'Alerts', 'Unexpected events, such as a duplicate address', ['log', 'syslog', 'flash']),
  debug: logLine('debug', 'Debugging', 'Detail for finding faults', []),
  'login-ok': logLine('login-ok', 'Good logins', 'Logins'),
  'login-bad': logLine('login-bad', 'Bad logins', 'Failed logins'),
  'dhcp-ok': logLine('dhcp-ok', 'Leases', 'Leases given and taken'),
  'dhcp-bad': logLine('dhcp-bad', 'Lease faults', 'Trouble with leases'),
  'ping-scan': logLine('ping-scan', 'Pinged hosts', 'Pinged hosts that come and go'),
  'large-session': logLine('large-session', 'Large sessions', 'Sessions that carried much'),
};

export const largeSessionSize = line(
  'setup',
  setting('log large-session-size', size, 'How much a session must carry to count as large', {
    default: 100e6,
    label: 'A large session',
    group: 'Logging',
    rare: true,
  }),
);

export function checkSystem(configuration: Configuration, report: Report): void {
  const wan = configuration.get(ports.wan);
  if (wan !== undefined && configuration.get(ports.lan)?.includes(wan)) {
    report.error({ entry: configuration.only(ports.lan) }, `${wan} is the WAN port, and cannot be on both sides.`);
  }
  const listeners = new Map<number | false, Line>();
  for (const declared of Object.values(services)) {
    const port = configuration.get(declared);
    const other = listeners.get(port);
    if (port && other) {
      const moved = configuration.only(declared).values.size > 0 ? declared : other;
      const message = `Both ${other.keyword} and ${declared.keyword} would listen on port ${port}.`;
      report.error({ entry: configuration.only(moved) }, message);
    }
    listeners.set(port, declared);
  }
}
