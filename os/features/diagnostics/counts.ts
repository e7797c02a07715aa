/** What the engine has counted: for each filter, and for each reason to drop. */
import type { Entry } from '../../config/entry.ts';
import { clause, record } from '../../config/grammar.ts';
import { View } from '../../config/printer.ts';
import { DEFAULT_FILTER } from '../../engine/rules.ts';
import { type CommandContext, command } from '../command.ts';
import { defaultFilter, filter } from '../filters/declarations.ts';
import { MATCH_COLUMNS, matchData } from '../filters/match-table.ts';
import { laneCounts } from '../lanes/counts.ts';
import { column, figure, table } from '../layout.ts';
import { logDeed } from '../upkeep/deeds.ts';
import { filterNames } from './filter-names.ts';

const { settings } = filter;
const NOT_COUNTED = { matches: 0, packets: 0, bytes: 0 };
const COUNT_COLUMNS = [
  figure<typeof NOT_COUNTED>('Matches', (row) => row.matches),
  figure<typeof NOT_COUNTED>('Packets', (row) => row.packets),
  figure<typeof NOT_COUNTED>('Bytes', (row) => row.bytes),
];

async function countedFilters({ appliance, configuration, rights }: CommandContext) {
  const counts = new Map((await appliance.dataplane.filterCounts()).map(({ name, ...count }) => [name, count]));
  return [...configuration.all(filter), configuration.only(defaultFilter)]
    .filter((entry) => rights.mayView(entry))
    .map((entry) => {
      const name = entry.name || DEFAULT_FILTER;
      return { entry, name, count: counts.get(name) ?? NOT_COUNTED };
    });
}

async function filterRows(context: CommandContext) {
  const { appliance, configuration, rights } = context;
  const [view, live] = [new View(configuration, rights), appliance.live()];
  const stateOf = (entry: Entry) => {
    if (entry.get(settings.suspend)) return 'suspended';
    return live.inProfile(entry) ? 'active' : 'out-of-profile';
  };
  return (await countedFilters(context)).map(({ entry, name, count }) => {
    return {
      name,
      action: entry.get(entry.kind === filter ? settings.action : defaultFilter.settings.action),
      state: stateOf(entry),
      ...matchData(entry, view),
      ...count,
    };
  });
}

export const countCommands = [
  command({
    words: 'show filters',
    help: 'The filters in order, with what each has matched',
    area: 'filters',
    run: filterRows,
    render: (rows, { configuration }) =>
      table(
        rows,
        [
          column('Filter', (row) => row.name),
          column('Action', (row) => row.action),
          ...MATCH_COLUMNS,
          column('State', (row) => row.state),
          ...COUNT_COLUMNS,
        ],
        configuration,
      ),
  }),
  command({
    words: 'show filters counts',
    help: 'Only what each filter has matched',
    area: 'filters',
    run: async (context) => (await countedFilters(context)).map(({ name, count }) => ({ name, ...count })),
    render: (rows, { configuration }) =>
      table(rows, [column('Filter', (row) => row.name), ...COUNT_COLUMNS], configuration),
  }),
  command({
    words: 'show counters',
    help: 'How many packets were dropped for each reason, and other counts',
    area: 'diagnostics',
    argument: record({}, { nonzero: clause('Only those that have counted something') }),
    run: async ({ appliance }, { nonzero }) =>
      (await appliance.dataplane.counters()).filter(({ packets }) => !nonzero || packets > 0),
    render: (counters, { configuration }) =>
      table(
        counters,
        [
          column('Counter', (counter) => counter.name),
          figure('Packets', (counter) => counter.packets),
          column('Drop', (counter) => (counter.isDrop ? 'yes' : 'no')),
          column('Meaning', (counter) => counter.meaning),
        ],
        configuration,
      ),
  }),
  command({
    words: 'clear counters',
    help: 'Set the counters, and the counts of filters and lanes, to zero',
    area: 'diagnostics',
    async run({ appliance, login, configuration, rights }) {
      await appliance.dataplane.clearCounters(appliance.running(filterNames).visibleTo(rights));
      await appliance.running(laneCounts).clear(rights);
      logDeed(appliance.log, 'event', 'The counters were cleared', login, configuration);
    },
  }),
];
