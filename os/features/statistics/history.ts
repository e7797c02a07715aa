/** `show statistics history`: the rates of a port, a filter or a lane, step by step. */

import type { ValueOf } from '../../config/grammar.ts';
import { choice, clause, record } from '../../config/grammar.ts';
import { quoted } from '../../config/plain-text.ts';
import { reference } from '../../config/values/text.ts';
import { DEFAULT_FILTER, WAN } from '../../engine/rules.ts';
import { type CommandContext, CommandFailure, command } from '../command.ts';
import { filterOrDefault } from '../diagnostics/sessions.ts';
import { showRate } from '../display/style.ts';
import { defaultFilter } from '../filters/declarations.ts';
import { column, figure, isoTime, readableTime, table } from '../layout.ts';
import { nic } from '../system/declarations.ts';
import { type Rates, SPANS, Steps } from './rates.ts';
import { MOST_HISTORIES, recentClause, recorder } from './recorder.ts';

const argument = record(
  {},
  {
    port: clause('Of this port, if not the WAN', nic),
    filter: clause('Of this filter', filterOrDefault),
    lane: clause('Of this lane', reference('lane')),
    span: clause('How far back', choice({ minutes: 'Ten minutes, in steps of 5s', day: 'A day, in steps of 5m' })),
    recent: recentClause,
  },
);

const HEADINGS = { received: 'In', sent: 'Out', both: 'Both ways', toWan: 'To WAN', toLan: 'To LAN' };

type Way = keyof typeof HEADINGS;
type Subject = { readonly kind: string; readonly name: string; readonly ways: Partial<Record<Way, Rates | undefined>> };

function subjectOf({ port, filter, lane }: ValueOf<typeof argument>, context: CommandContext): Subject {
  const { appliance, configuration, rights, find } = context;
  const records = appliance.running(recorder);
  if ([port, filter, lane].filter(Boolean).length > 1) throw new CommandFailure('Name one port, filter or lane.');
  if (filter) {
    const entry = filter === DEFAULT_FILTER ? configuration.only(defaultFilter) : find(filter);
    if (!rights.mayView(entry)) throw new CommandFailure(`You may not view ${DEFAULT_FILTER}.`);
    return { kind: 'filter', name: entry.name || DEFAULT_FILTER, ways: { both: records.ofFilter(entry)?.rates } };
  }
  if (lane) {
    const { toWan, toLan } = records.ofLane(find(lane));
    return { kind: 'lane', name: find(lane).name, ways: { toWan: toWan?.rates, toLan: toLan?.rates } };
  }
  const name = port ?? appliance.dataplane.portBytes().find(({ side }) => side === WAN)?.name;
  if (name === undefined) throw new CommandFailure('The WAN port is missing.');
  const ways = records.ofPort(name);
  if (!ways) throw new CommandFailure(`There is no port ${quoted(name)}. "show ports" lists them.`);
  return { kind: 'port', name, ways };
}

export const showHistory = command({
  words: 'show statistics history',
  help: 'The rates of a port, a filter or a lane, over ten minutes or a day',
  area: 'diagnostics',
  argument,
  async run(context, wanted) {
    const { clock } = context.appliance;
    const { span = 'minutes' } = wanted;
    const uptime = await context.appliance.running(recorder).standing(wanted.recent);
    const { kind, name, ways } = subjectOf(wanted, context);
    const series = Object.entries(ways).map(([way, rates]) => {
      if (rates && !rates.history) {
        throw new CommandFailure(`Only the first ${MOST_HISTORIES} filters and lanes to carry traffic have a history.`);
      }
      return { way: way as Way, steps: (rates?.history?.[span] ?? new Steps(SPANS[span])).rates(uptime) };
    });
    const startedAt = clock.now() - clock.uptime();
    return {
      kind,
      name,
      stepMs: SPANS[span].stepMs,
      times: series[0].steps.map(({ endedAt }) => isoTime(startedAt + endedAt)),
      series: series.map(({ way, steps }) => ({ way, bitsPerSecond: steps.map((step) => step.bitsPerSecond) })),
    };
  },
  render({ times, series }, { configuration }) {
    if (times.length === 0) return 'No step has ended since the start.';
    const rates = series.map(({ way, bitsPerSecond }) =>
      figure<number>(HEADINGS[way], (step) => showRate(bitsPerSecond[step], configuration)),
    );
    return table([...times.keys()], [column('Until', (step) => readableTime(times[step], configuration)), ...rates]);
  },
});
