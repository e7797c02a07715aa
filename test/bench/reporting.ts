// First packets that are all reported to a syslog server and a mail server that are both dead.
import { withNetwork } from '../support/namespaces.ts';
import { ashlar, cable } from './rig/contenders.ts';
import { costs, figure } from './rig/figures.ts';

const DEAD_SERVERS = `
filter outgoing
 notify log,syslog,email
!
syslog server 10.0.0.250
email
 server 10.0.0.250
 to admin@example.com
 hold-before 0s
`;

export default function (bench) {
  return withNetwork(async (network) => {
    const [silent, reporting] = [
      await ashlar(network, { name: 'Ashlar, silent', nat: true }),
      await ashlar(network, { name: 'Ashlar, reporting', nat: true }),
    ];
    await reporting.box.configure(...DEAD_SERVERS.trim().split('\n'));
    const work = 'New sessions, reported to dead servers';
    const net = await costs(work, await cable(network), [silent, reporting], bench.rounds, (contender) =>
      contender.carry('new', bench.sessionsARun),
    );
    const [usual, cost] = [net.get(silent), net.get(reporting)];
    const result = `${figure(cost)} µs against ${figure(usual)} with no reports: ${figure(cost / usual)} times`;
    bench.target({ work, result, target: 'under 1.5 times', met: cost < 1.5 * usual });
  });
}
