/** `reload`, and the configuration that it would run. */
import { optional } from '../../config/grammar.ts';
import { configurationData, configurationLines, TITLE } from '../../config/printer.ts';
import { text } from '../../config/values/text.ts';
import { CommandFailure, command } from '../command.ts';
import { isConfirmed } from './consent.ts';

/** As many lines as `show running-config` has above the configuration, since backup tools drop that many. */
const HEADING = [TITLE, '! This is what a restart would run.', '!'];

export const restartCommands = [
  command({
    words: 'show startup-config',
    help: 'The configuration that a restart would run',
    run: ({ appliance, rights }) => ({ toJSON: () => configurationData(appliance.history.startup(), rights) }),
    render: (_, { appliance, rights }) => [...HEADING, ...configurationLines(appliance.history.startup(), rights)],
  }),
  command({
    words: 'reload',
    help: 'Stop and start again; sessions and logins end',
    area: 'setup',
    notWhileConfiguring: true,
    async run(context) {
      const { appliance, login, print, warn } = context;
      if (appliance.history.undoInMs !== undefined) await warn('A reload undoes the commit that awaits "confirm".');
      if (!(await isConfirmed(context, 'Proceed with reload?'))) throw new CommandFailure('The reload was given up.');
      appliance.reload(login);
      await print('Reloading.');
    },
  }),
  command({
    words: 'reload in',
    help: 'Not needed here: see commit confirmed',
    area: 'setup',
    needsTerminal: true,
    argument: optional(text),
    run() {
      throw new CommandFailure(
        'A reload undoes nothing here, as each commit is stored. To try a risky change, end it with ' +
          '"commit confirmed 5m": it is undone unless you type "confirm" in time.',
      );
    },
  }),
];
