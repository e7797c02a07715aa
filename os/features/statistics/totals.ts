/** `show statistics`: what each filter and lane carries now, and has carried by day and month. */
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { clause, record, type ValueOf } from '../../config/grammar.ts';
import { integer } from '../../config/values/numbers.ts';
import { DEFAULT_FILTER } from '../../engine/rules.ts';
import { type CommandContext, command } from '../command.ts';
import { showRate, showSize } from '../display/style.ts';
import { defaultFilter, filter } from '../filters/declarations.ts';
import { lane, MASTER } from '../lanes/declarations.ts';
import { column, figure, table } from '../layout.ts';
import { timezone } from '../time/zone.ts';
import type { Account } from './accounts.ts';
import { recentClause, recorder } from './recorder.ts';
import { datesAt, Usage } from './usage.ts';

const UNUSED = new Usage();

const argument = record(
  {},
  {
    top: clause('Only the filters that have carried most this month', integer(1, 1000, 'How many')),
    recent: recentClause,
  },
);

function largest(entries: readonly Entry[], sizeOf: (entry: Entry) => number, count: number): Entry[] {
  const sized = entries.map((entry) => ({ entry, size: sizeOf(entry) }));
  return sized
    .sort((a, b) => b.size - a.size)
    .slice(0, count)
    .map(({ entry }) => entry);
}

async function totals({ appliance, configuration, rights }: CommandContext, { recent, top }: ValueOf<typeof argument>) {
  const records = appliance.running(recorder);
  const uptime = await records.standing(recent);
  const dates = datesAt(appliance.clock.now(), configuration.get(timezone));
  const figuresOf = (account: Account | undefined) => ({
    bitsPerSecond: account?.rates?.bitsPerSecond(uptime) ?? 0,
    ...(account?.usage ?? UNUSED).report(dates),
  });
  const visible = [...configuration.all(filter), configuration.only(defaultFilter)].filter((entry) =>
    rights.mayView(entry),
  );
  const thisMonth = (entry: Entry) => records.ofFilter(entry)?.usage.report(dates).thisMonthBytes ?? 0;
  const filters = top === undefined ? visible : largest(visible, thisMonth, top);
  // Nothing is counted for the master lane until some lane is configured.
  const hasLanes = configuration.all(lane).some((entry) => entry.name !== MASTER || entry.values.size > 0);
  return {
    date: dates?.today ?? null,
    timezone: configuration.get(timezone),
    filters: filters.map((entry) => ({ name: entry.name || DEFAULT_FILTER, ...figuresOf(records.ofFilter(entry)) })),
    lanes: configuration
      .all(lane)
      .filter((entry) => hasLanes && rights.mayView(entry))
      .map((entry) => {
        const { toWan, toLan } = records.ofLane(entry);
        return { name: entry.name, toWan: figuresOf(toWan), toLan: figuresOf(toLan) };
      }),
  };
}

export type Totals = Awaited<ReturnType<typeof totals>>;
type Row = Totals['filters'][number];

function usageTable(heading: string, rows: readonly Row[], configuration: Configuration): string[] {
  if (rows.length === 0) return [];
  const size = (bytes: number | null) => (bytes === null ? '-' : showSize(bytes, configuration));
  const lines = table(rows, [
    column(heading, (row) => row.name),
    figure('Now', (row) => showRate(row.bitsPerSecond, configuration)),
    figure('Today', (row) => size(row.todayBytes)),
    figure('Yesterday', (row) => size(row.yesterdayBytes)),
    figure('This month', (row) => size(row.thisMonthBytes)),
    figure('Last month', (row) => size(row.lastMonthBytes)),
  ]);
  return [...lines, ''];
}

export const showTotals = command({
  words: 'show statistics',
  help: 'What each filter and lane carries now, and has carried by day and month',
  area: 'diagnostics',
  givesWay: true,
  argument,
  run: totals,
  render({ date, timezone, filters, lanes }, { configuration }) {
    const ways = lanes.flatMap(({ name, toWan, toLan }) => [
      { name: `${name} to-wan`, ...toWan },
      { name: `${name} to-lan`, ...toLan },
    ]);
    return [
      ...usageTable('Filter', filters, configuration),
      ...usageTable('Lane', ways, configuration),
      date
        ? `Days begin at midnight, ${timezone}.`
        : 'The clock is not set. Traffic will count for the day that it is set to.',
    ];
  },
});
