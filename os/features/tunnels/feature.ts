import type { Configuration } from '../../config/configuration.ts';
import type { Report } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import type { Rules, SubnetRule, TunnelRule } from '../../engine/rules.ts';
import type { Feature, LiveState } from '../feature.ts';
import { MatchCompiler } from '../filters/match-compiler.ts';
import { BASE_PORT, tunnel } from './declarations.ts';
import { peerAddress } from './peer-names.ts';
import { showTunnels } from './show.ts';
import { sideOfTunnel } from './sides.ts';
import { tunnelWatch } from './watch.ts';

const { settings } = tunnel;
const UNRESOLVED = -1;

function checkNumbers(configuration: Configuration, report: Report): void {
  const holders = new Map<number, Entry>();
  for (const entry of configuration.all(tunnel)) {
    const number = entry.get(settings.number);
    const holder = holders.get(number);
    const place = { entry, setting: settings.number, mentions: holder && [holder] };
    if (holder) report.error(place, `${holder.title} already has number ${number}. Choose another.`);
    else holders.set(number, entry);
  }
}

/** Also for a tunnel that is out of profile, or traffic for its network would go to the gateway. */
function subnetOf(entry: Entry): SubnetRule[] {
  const address = entry.get(settings.address);
  return address ? [{ name: `tunnel:${entry.name}`, side: sideOfTunnel(entry), ...address }] : [];
}

function compileTunnels(rules: Rules, configuration: Configuration, live: LiveState): Rules {
  const entries = configuration.all(tunnel);
  if (entries.length === 0) return rules;
  const matches = new MatchCompiler(configuration, live);
  const ruleOf = (entry: Entry): TunnelRule => ({
    side: sideOfTunnel(entry),
    isActive: live.inProfile(entry),
    port: BASE_PORT + entry.get(settings.number),
    peer: entry.has(settings.peer) ? (peerAddress(entry, live) ?? UNRESOLVED) : undefined,
    mtu: entry.get(settings.mtu),
    segments: entry.get(settings.segment),
    allowedSources: entry.has(settings.allowedSource)
      ? matches.addresses(entry.get(settings.allowedSource)).v4
      : undefined,
  });
  const subnets = [...rules.routing.subnets, ...entries.flatMap(subnetOf)];
  return { ...rules, routing: { ...rules.routing, subnets }, tunnels: entries.map(ruleOf) };
}

export const tunnels: Feature = {
  name: 'tunnels',
  kinds: [tunnel],
  leadingWords: { keepalive: 'Small messages that hold a path through NAT open, and show that it works' },
  commands: [showTunnels],
  running: [tunnelWatch],
  check: checkNumbers,
  compile: compileTunnels,
};
