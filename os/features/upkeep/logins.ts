/** `login` and `show users`. */
import { optional } from '../../config/grammar.ts';
import { name } from '../../config/values/text.ts';
import { CommandFailure, command } from '../command.ts';
import { addressColumn, briefTime, column, figure, isoTime, readableTime, table } from '../layout.ts';
import { OWNER } from '../operations.ts';
import { entryOf } from './deeds.ts';

const login = command({
  words: 'login',
  help: 'Go on as another user',
  notWhileConfiguring: true,
  needsTerminal: true,
  argument: optional(name),
  async run(context, named) {
    const user = named ?? (await context.ask('Username: '))?.trim();
    const password = user ? await context.ask('Password: ', { secret: true }) : undefined;
    if (!user || password === undefined) throw new CommandFailure('The login was given up.');
    if (!(await context.appliance.logins.switchUser(context.login, user, password))) {
      throw new CommandFailure('Login invalid.');
    }
  },
});

const showUsers = command({
  words: 'show users',
  help: 'Who is logged in',
  area: 'users',
  run: ({ appliance, configuration, rights, login: own }) =>
    appliance.logins
      .open()
      .filter((open) => {
        const account = entryOf(open, configuration);
        return open === own || !account || rights.mayView(account);
      })
      .map((open) => ({
        user: open.user ?? OWNER,
        way: open.origin.way,
        side: 'side' in open.origin ? open.origin.side : null,
        address: 'address' in open.origin ? open.origin.address : null,
        since: isoTime(open.since),
        idleMs: open.idleMs,
        you: open === own,
      })),
  render: (rows, { configuration }) =>
    table(
      rows,
      [
        column('', (row) => (row.you ? '*' : '')),
        column('User', (row) => row.user),
        column('Way', (row) => row.way),
        addressColumn('From', (row) => (row.address ? `${row.side} ${row.address}` : '-')),
        column('Since', (row) => readableTime(row.since, configuration)),
        figure('Idle', (row) => briefTime(row.idleMs)),
      ],
      configuration,
    ),
});

export const loginCommands = [login, showUsers];
