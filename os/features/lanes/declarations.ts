/** Lanes, which limit speed, and shapes, which put sessions in them. */
import { namedEntries, setting, toggle } from '../../config/declaration.ts';
import { clause, record, restricted } from '../../config/grammar.ts';
import { rate } from '../../config/values/quantities.ts';
import { reference } from '../../config/values/text.ts';
import { checkMatch, match } from '../filters/match.ts';

export const MASTER = 'master';
const [SLOWEST, FASTEST] = [8e3, 100e9];

const laneRate = restricted(rate, (bits) =>
  bits < SLOWEST || bits > FASTEST ? `This must be from ${rate.print(SLOWEST)} to ${rate.print(FASTEST)}.` : undefined,
);

const speed = record(
  { rate: laneRate },
  {
    give: clause('Lend what this lane does not use to lanes that take'),
    take: clause('Also use what lanes that give leave unused'),
  },
);

export const lane = namedEntries({
  keyword: 'lane',
  area: 'lanes',
  help: 'A speed limit that sessions share; the lane "master" limits all traffic together',
  builtIn: [{ name: MASTER, nature: 'editable' }],
  settings: {
    toWan: setting('to-wan', speed, 'The most that it sends to the WAN and into tunnels', { label: 'To the WAN' }),
    toLan: setting('to-lan', speed, 'The most that it sends to the LAN', { label: 'To the LAN' }),
    fastAck: toggle('fast-ack', 'Send TCP acknowledgements that carry no data ahead of the queue'),
  },
});

export const shape = namedEntries({
  keyword: 'shape',
  ordered: true,
  area: 'lanes',
  help: 'Put sessions in a lane; the first shape that matches decides',
  settings: {
    ...match,
    bothWays: toggle('both-ways', 'Also match with the sides and the addresses swapped; the ports stay', {
      group: 'Which traffic',
    }),
    lane: setting('lane', reference('lane'), 'The lane that its packets take, both ways', {
      required: true,
      group: 'What happens',
    }),
  },
  check: checkMatch,
});
