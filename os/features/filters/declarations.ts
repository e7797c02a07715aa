/** Filters, which decide whether a session may start. */
import { namedEntries, setting, singleton, toggle } from '../../config/declaration.ts';
import { choice, introduced, record, restricted } from '../../config/grammar.ts';
import { integer } from '../../config/values/numbers.ts';
import { duration } from '../../config/values/quantities.ts';
import { DAY_MS } from '../clock.ts';
import { logTargets } from '../system/declarations.ts';
import { checkMatch, match } from './match.ts';

const actions = choice({
  allow: 'Let the session through',
  drop: 'Discard its packets in silence',
  reject: 'Tell the sender that it is refused',
  bounce: 'Answer as if it were accepted, and pass nothing',
});

const tos = restricted(
  record({
    value: integer(0, 255, 'The type of service'),
    mask: introduced('mask', 'The bits that are compared', integer(0, 255, 'The mask')),
  }),
  ({ value, mask }) =>
    value & ~mask ? `${value} has bits outside the mask ${mask}, so no packet could match.` : undefined,
);

const timeout = duration(1000, 7 * DAY_MS);
const notify = setting('notify', logTargets, 'Who is told of each session', { default: [], group: 'What happens' });

export const filter = namedEntries({
  keyword: 'filter',
  ordered: true,
  area: 'filters',
  help: 'Allow or refuse sessions; the first filter that matches decides',
  settings: {
    ...match,
    tos: setting('tos', tos, 'Its type of service', { label: 'Type of service', rare: true }),
    action: setting('action', actions, 'What happens to it', { required: true, group: 'What happens' }),
    notify,
    initialTimeout: setting('timeout initial', timeout, 'How long it may be idle before an answer has come', {
      label: 'Timeout before an answer',
      rare: true,
    }),
    ongoingTimeout: setting('timeout ongoing', timeout, 'How long it may be idle after that', {
      label: 'Timeout after an answer',
      rare: true,
    }),
    synOnly: toggle('syn-only', 'Start a TCP session only at its SYN, never in mid-stream', { rare: true }),
    bypass: toggle('bypass', 'Keep no session: each packet is judged by itself', { rare: true }),
    endLog: toggle('end-log', 'Log the size of each session when it ends', { label: 'Log at the end', rare: true }),
    quick: toggle('quick', 'Offer this filter among the quick settings', { label: 'On the home page' }),
    suspend: toggle('suspend', 'Keep this filter, but do not use it', { label: 'Suspended' }),
  },
  check: checkMatch,
});

export const defaultFilter = singleton({
  keyword: 'default-filter',
  title: 'Filters',
  area: 'filters',
  help: 'What happens to sessions that no filter matches',
  settings: {
    action: setting('action', actions, 'What happens to them', {
      default: 'drop',
      alwaysShown: true,
      group: 'What happens',
    }),
    notify,
  },
});
