/** The words after `capture`, and the match that they stand for. */
import { Entry } from '../../config/entry.ts';
import { choice, clause, record, type ValueOf } from '../../config/grammar.ts';
import { referencesIn } from '../../config/reference.ts';
import { addresses } from '../../config/values/addresses.ts';
import { integer } from '../../config/values/numbers.ts';
import { icmpTypes, ports, protocols } from '../../config/values/protocols.ts';
import { duration } from '../../config/values/quantities.ts';
import { wanOrLan } from '../../config/values/sides.ts';
import { text } from '../../config/values/text.ts';
import { HOUR_MS } from '../clock.ts';
import { type CommandContext, CommandFailure } from '../command.ts';
import { filter } from '../filters/declarations.ts';
import { match } from '../filters/match.ts';
import { MatchCompiler } from '../filters/match-compiler.ts';
import { group } from '../groups/declarations.ts';
import type { FrameMatch } from './frames.ts';

/** libpcap's own greatest length. */
export const WHOLE_FRAME = 262_144;
export const USUAL = { count: 100, durationMs: 60_000 };

export const request = record(
  { side: wanOrLan },
  {
    direction: clause('Only one way', choice({ in: 'What the appliance receives', out: 'What it sends' })),
    protocol: clause('Only these protocols', protocols),
    host: clause('Only from or to these addresses', addresses),
    port: clause('Only from or to these ports', ports),
    source: clause('Only from these addresses', addresses),
    'source-port': clause('Only from these ports', ports),
    target: clause('Only to these addresses', addresses),
    'target-port': clause('Only to these ports', ports),
    'icmp-type': clause('Only these ICMP types', icmpTypes),
    count: clause(`Stop after this many packets, if not ${USUAL.count}`, integer(1, 1_000_000, 'How many')),
    for: clause('Stop after this long, if not 1m', duration(100, HOUR_MS)),
    length: clause('Keep only the start of each packet', integer(14, WHOLE_FRAME, 'Bytes')),
    base64: clause('Print a pcap file, as base64'),
    file: clause('Write a pcap file on this machine; the rest of the line is its path', text),
  },
);

export type Request = ValueOf<typeof request>;

function checkNames(lists: unknown[], members: 'address' | 'port', { find }: CommandContext): void {
  for (const reference of referencesIn(lists.filter(Boolean))) {
    const entry = find(reference);
    if (entry.kind === group && !entry.has(group.settings[members])) {
      throw new CommandFailure(`Group ${entry.name} holds no ${members === 'port' ? 'ports' : 'addresses'}.`);
    }
  }
}

export function matchOf(wanted: Request, context: CommandContext): FrameMatch {
  checkNames([wanted.host, wanted.source, wanted.target], 'address', context);
  checkNames([wanted.port, wanted['source-port'], wanted['target-port']], 'port', context);
  const compiler = new MatchCompiler(context.configuration, context.appliance.live());
  const asFilter = new Entry(filter, '')
    .with(match.protocol, wanted.protocol ?? [])
    .with(match.source, wanted.source ?? [])
    .with(match.sourcePort, wanted['source-port'] ?? [])
    .with(match.target, wanted.target ?? [])
    .with(match.targetPort, wanted['target-port'] ?? [])
    .with(match.icmpType, wanted['icmp-type'] ?? []);
  return {
    ...compiler.match(asFilter),
    hosts: wanted.host?.length ? compiler.addresses(wanted.host) : undefined,
    ports: wanted.port?.length ? compiler.ports(wanted.port) : undefined,
  };
}
