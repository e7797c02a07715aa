/** `show lanes`. */
import type { Entry } from '../../config/entry.ts';
import { rate } from '../../config/values/quantities.ts';
import { type LaneTraffic, NO_LANE_TRAFFIC, type Speed } from '../../engine/lane-rules.ts';
import { type CommandContext, command } from '../command.ts';
import { column, figure, table } from '../layout.ts';
import { lanesOf } from './compile.ts';
import { laneCounts } from './counts.ts';
import { lane } from './declarations.ts';

const { settings } = lane;

function directionOf(speed: Speed | undefined, traffic: LaneTraffic = NO_LANE_TRAFFIC) {
  return {
    limitBitsPerSecond: speed?.rate ?? null,
    give: speed?.give ?? false,
    take: speed?.take ?? false,
    ...traffic,
  };
}

async function laneRows({ appliance, configuration, rights }: CommandContext) {
  const counts = new Map((await appliance.running(laneCounts).list()).map((count) => [count.name, count]));
  const { master, others } = lanesOf(configuration);
  const rowOf = (entry: Entry) => ({
    name: entry.name,
    fastAck: entry.get(settings.fastAck),
    toWan: directionOf(entry.get(settings.toWan), counts.get(entry.name)?.toWan),
    toLan: directionOf(entry.get(settings.toLan), counts.get(entry.name)?.toLan),
  });
  return [master, ...others].filter((entry) => rights.mayView(entry)).map(rowOf);
}

export const showLanes = command({
  words: 'show lanes',
  help: 'The lanes, with their limits and what each has carried and dropped',
  area: 'lanes',
  run: laneRows,
  render(lanes, { configuration }) {
    const rows = lanes.flatMap(({ name, fastAck, toWan, toLan }) => [
      { name, fastAck, direction: 'to-wan', ...toWan },
      { name, fastAck, direction: 'to-lan', ...toLan },
    ]);
    return table(
      rows,
      [
        column('Lane', (row) => row.name),
        column('Direction', (row) => row.direction),
        figure('Limit', (row) => (row.limitBitsPerSecond === null ? 'none' : rate.print(row.limitBitsPerSecond))),
        column('Options', (row) =>
          [row.give && 'give', row.take && 'take', row.fastAck && 'fast-ack'].filter(Boolean).join(' '),
        ),
        figure('Packets', (row) => row.packets),
        figure('Bytes', (row) => row.bytes),
        figure('Drops', (row) => row.drops),
      ],
      configuration,
    );
  },
});
