/** `ping` and `traceroute`. */

import { clause, optional, record, restricted } from '../../config/grammar.ts';
import { Reference } from '../../config/reference.ts';
import { host } from '../../config/values/addresses.ts';
import { integer } from '../../config/values/numbers.ts';
import { duration } from '../../config/values/quantities.ts';
import { formatIpv4, type Ipv4 } from '../../wire/address.ts';
import { ICMP_BYTES, IPV4_BYTES } from '../../wire/numbers.ts';
import { sleep } from '../clock.ts';
import { type CommandContext, CommandFailure, command, untilAborted } from '../command.ts';
import { relaying } from '../dns/relaying.ts';
import { counted } from '../layout.ts';
import { gateway as defaultGateway, subnet } from '../routing/declarations.ts';
import { notForHosts, stealth } from '../stealth/declarations.ts';
import { type Echo, type Probe, pinger, pinning } from './pinger.ts';

const HEADER_BYTES = IPV4_BYTES + ICMP_BYTES;
const USUAL = { count: 5, sizeBytes: 100, timeoutMs: 2000, intervalMs: 200, probes: 3, lastHop: 30 };

/** The engine keeps an unanswered ping's session for 10 s, so no answer can come later. */
const timeout = clause('How long to wait for each answer', duration(10, 10_000));
const hops = integer(1, 255, 'Hops');
const howMany = integer(1, 10_000, 'How many');

async function addressOf(name: string, { appliance, signal }: CommandContext): Promise<Ipv4> {
  const [address] = (await untilAborted(appliance.running(relaying).resolve(name), signal)) ?? [];
  signal.throwIfAborted();
  const objection = notForHosts(address);
  if (objection) throw new CommandFailure(objection);
  return address;
}

function describeTarget(name: string, address: string): string {
  return name === address ? address : `${name} (${address})`;
}

function toMicroseconds(ms: number): number {
  return Math.round(ms * 1000) / 1000;
}

/** What a box without subnets lacks, as it comes from the factory. */
function cureFor({ configuration, rights }: CommandContext): string {
  const settings = configuration.only(stealth);
  const mayKnow = [settings, ...configuration.all(subnet)].every((entry) => rights.mayView(entry));
  if (!mayKnow || !rights.mayViewArea(subnet.area) || configuration.table(subnet).size > 0) return '';
  const lacking = [
    ...(configuration.get(defaultGateway) ? [] : [`the router's address as "gateway ADDRESS"`]),
    ...(settings.has(stealth.settings.wanAddress)
      ? []
      : [`a LAN host's to borrow as "wan-address ADDRESS" under "stealth"`]),
  ];
  return lacking.length > 0 ? ` Configure ${lacking.join(', and ')}.` : '';
}

/** A ping that is interrupted counts as unanswered. */
async function send(context: CommandContext, probe: Probe, timeoutMs: number) {
  const { appliance, signal, find } = context;
  if (probe.side instanceof Reference) find(probe.side);
  const echo: Echo = (await untilAborted(appliance.running(pinger).send(probe, timeoutMs), signal)) ?? {
    outcome: 'timeout',
  };
  if (echo.outcome === 'not-sent') {
    const cause =
      probe.side || probe.gateway !== undefined
        ? 'the appliance has no address or lease on the way that you named'
        : 'there is no route or no address to send from, or a filter refuses it';
    throw new CommandFailure(`Nothing can be sent to ${formatIpv4(probe.address)}: ${cause}.${cureFor(context)}`);
  }
  return 'from' in echo
    ? { outcome: echo.outcome, from: formatIpv4(echo.from), roundTripMs: toMicroseconds(echo.roundTripMs) }
    : { outcome: echo.outcome, from: null, roundTripMs: null };
}

type Answer = Awaited<ReturnType<typeof send>>;

function describeAnswer({ outcome, from, roundTripMs }: Answer): string {
  if (outcome === 'reply') return `reply from ${from} in ${roundTripMs?.toFixed(2)} ms`;
  if (outcome === 'unreachable') return `unreachable, says ${from}`;
  return outcome === 'time-exceeded' ? `out of hops at ${from}` : 'no answer';
}

function summarise(answers: readonly Answer[]) {
  const times = answers.flatMap((answer) => (answer.outcome === 'reply' ? [answer.roundTripMs] : []));
  const figure = (value: number) => (times.length > 0 ? toMicroseconds(value) : null);
  return {
    sent: answers.length,
    received: times.length,
    minMs: figure(Math.min(...times)),
    averageMs: figure(times.reduce((sum, time) => sum + time, 0) / times.length),
    maxMs: figure(Math.max(...times)),
  };
}

const ping = command({
  words: 'ping',
  help: 'See whether a host answers',
  area: 'diagnostics',
  sumsUp: true,
  argument: record(
    { name: host },
    {
      count: clause(`How many to send, if not ${USUAL.count}`, howMany),
      repeat: clause('The same as "count"', howMany),
      size: clause("Each packet's size, with its IP header", integer(HEADER_BYTES, 18_000, 'Bytes')),
      timeout,
      interval: clause('The least time from one to the next', duration(10, 60_000)),
      ttl: clause('Give up after this many hops', hops),
      ...pinning,
    },
  ),
  async run(context, { name, count, repeat, size = USUAL.sizeBytes, timeout, interval, ...path }) {
    const { clock } = context.appliance;
    const probe = { ...path, address: await addressOf(name, context), payloadBytes: size - HEADER_BYTES };
    const [address, wanted] = [formatIpv4(probe.address), count ?? repeat ?? USUAL.count];
    await context.print(`Sending ${counted(wanted, 'ping')} of ${size} bytes to ${describeTarget(name, address)}.`);
    const answers: Answer[] = [];
    while (answers.length < wanted && !context.signal.aborted) {
      const nextAt = clock.uptime() + (interval ?? USUAL.intervalMs);
      const answer = await send(context, probe, timeout ?? USUAL.timeoutMs);
      await context.print(`${answers.push(answer)}: ${describeAnswer(answer)}`);
      if (answers.length < wanted) await sleep(clock, nextAt - clock.uptime(), context.signal);
    }
    return { host: name, address, sizeBytes: size, ...summarise(answers), answers };
  },
  render({ sent, received, minMs, averageMs, maxMs }) {
    // Automation reads the last line as Cisco writes it, with whole milliseconds.
    const times = [minMs, averageMs, maxMs].map((ms) => Math.ceil(ms ?? 0)).join('/');
    const rate = `Success rate is ${Math.floor((100 * received) / Math.max(sent, 1))} percent (${received}/${sent})`;
    return [
      `${sent} sent, ${received} received.`,
      received > 0 ? `${rate}, round-trip min/avg/max = ${times} ms` : rate,
    ];
  },
});

const hopRange = restricted(
  record({ first: hops, last: optional(hops) }),
  ({ first, last = first }) => (last < first ? 'The first hop cannot lie beyond the last.' : undefined),
  ['10', '2 10'],
);

/** "203.0.113.1  0.31 ms  *  0.28 ms", naming each router where it differs from the one before. */
function describeHop(answers: readonly Answer[]): string {
  let named: string | undefined;
  const parts = answers.flatMap(({ outcome, from, roundTripMs }) => {
    if (from === null) return ['*'];
    const time = `${roundTripMs.toFixed(2)} ms${outcome === 'unreachable' ? ' (unreachable)' : ''}`;
    const isNew = from !== named;
    named = from;
    return isNew ? [from, time] : [time];
  });
  return parts.join('  ');
}

const traceroute = command({
  words: 'traceroute',
  help: 'List the routers on the way to a host',
  area: 'diagnostics',
  sumsUp: true,
  argument: record(
    { name: host },
    {
      probe: clause(`Pings for each hop, if not ${USUAL.probes}`, integer(1, 10, 'How many')),
      timeout,
      ttl: clause(`The last hop to try, if not ${USUAL.lastHop}; or the first and the last`, hopRange),
      numeric: clause('Show no names, as is always so'),
      ...pinning,
    },
  ),
  async run(context, { name, probe: probes = USUAL.probes, timeout = USUAL.timeoutMs, ttl: range, side, gateway }) {
    const target = await addressOf(name, context);
    const address = formatIpv4(target);
    const [first, last] = range?.last === undefined ? [1, range?.first ?? USUAL.lastHop] : [range.first, range.last];
    await context.print(`Tracing the route to ${describeTarget(name, address)}, at most ${counted(last, 'hop')}.`);
    const hops: { ttl: number; answers: Answer[] }[] = [];
    const met = (outcome: Answer['outcome']) => hops.at(-1)?.answers.some((answer) => answer.outcome === outcome);
    for (let ttl = first; ttl <= last && !met('reply') && !met('unreachable') && !context.signal.aborted; ttl++) {
      const probe = { address: target, ttl, side, gateway };
      const answers = await Promise.all(Array.from({ length: probes }, () => send(context, probe, timeout)));
      hops.push({ ttl, answers });
      await context.print(`${String(ttl).padStart(3)}  ${describeHop(answers)}`);
    }
    return { host: name, address, reached: met('reply') ?? false, hops };
  },
  render: ({ address, reached }) => `${address} was ${reached ? '' : 'not '}reached.`,
});

export const pingCommands = [ping, traceroute];
