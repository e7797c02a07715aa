// What a long configuration costs a new session. The entry that matches is always the last.
import { withNetwork } from '../support/namespaces.ts';
import { ashlar, cable } from './rig/contenders.ts';
import { costs, figure, titled } from './rig/figures.ts';

/** Ashlar against itself: `many` may cost a new session twice what `few` does. Both are options of `ashlar`. */
function scaling(bench, { work, job = 'new', few, many }) {
  return withNetwork(async (network) => {
    const [small, large] = [await ashlar(network, few), await ashlar(network, many)];
    const net = await costs(work, await cable(network), [small, large], bench.rounds, (contender) =>
      contender.carry(job, bench.sessionsARun),
    );
    const ratio = net.get(large) / net.get(small);
    bench.target({
      work,
      result: `${figure(net.get(large))} µs against ${figure(net.get(small))}: ${figure(ratio)} times`,
      target: `at most twice the cost with ${few.name}`,
      met: ratio <= 2,
    });
  });
}

const repeated = (count, entry) =>
  Array.from({ length: count }, (_, index) => entry(index, index === count - 1)).join('');

function routes(count) {
  const more = repeated(count, (index, isLast) => {
    const target = isLast ? '198.18.0.0/15' : `100.${64 + (index >> 4)}.${(index % 16) * 16}.0/${20 + (index % 9)}`;
    return `route route-${index}\n target ${target}\n send-to wan\n gateway 203.0.113.1\n nat\n!\n`;
  });
  return { name: count === 1 ? 'one route' : `${figure(count)} routes`, nat: true, more };
}

function portMaps(count) {
  const maps = repeated(count, (index, isLast) => {
    const match = ` from wan\n to self\n protocol udp\n target-port ${isLast ? 9 : 1000 + index}\n`;
    return `portmap map-${index}\n${match} new-target 10.0.0.${100 + (index % 100)}\n!\n`;
  });
  const more = `${maps}filter mapped\n from wan\n to lan\n action allow\n`;
  return { name: count === 1 ? 'one port map' : `${figure(count)} port maps`, nat: true, more, opensInbound: true };
}

export default async function (bench) {
  for (const nat of bench.natModes) {
    const [few, many] = [10, 10_000].map((rules) => ({ name: `${figure(rules)} rules`, rules, nat }));
    await scaling(bench, { work: titled('New session with 10,000 rules', nat), few, many });
    if (!nat) continue;
    await scaling(bench, { work: 'New session with 1,000 routes', few: routes(1), many: routes(1000) });
    await scaling(bench, {
      work: 'New session with 1,000 port maps',
      job: 'inbound',
      few: portMaps(1),
      many: portMaps(1000),
    });
  }
}
