/** `setup`: a few questions that take a new box to a password-protected one. */
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { Fault, Scanner } from '../../config/scanner.ts';
import { type CommandContext, CommandFailure, command } from '../command.ts';
import { hostname, services } from '../system/declarations.ts';
import { isNobody } from '../users/accounts.ts';
import { ADMIN, hasCredentials, NOBODY, rightsOf, user } from '../users/declarations.ts';
import { hashPassword } from '../users/password.ts';
import { entryOf } from './deeds.ts';
import { replaceConfiguration } from './replacing.ts';

export const SHORTEST_PASSWORD = 8;

/** Asks until `read` accepts the answer. A script gets one chance, or its later lines would be taken for answers. */
async function askFor<T>(
  context: CommandContext,
  prompt: string,
  read: (answer: string) => T | Promise<T>,
  secret = false,
) {
  for (;;) {
    const answer = await context.ask(prompt, { secret });
    if (answer === undefined) throw new CommandFailure('Setup was given up. Nothing was changed.');
    try {
      return await read(secret ? answer : answer.trim());
    } catch (fault) {
      if (!(fault instanceof Fault)) throw fault;
      if (!context.interactive) throw new CommandFailure(`${fault.message} Nothing was changed.`);
      await context.print(fault.message);
    }
  }
}

function objectTo(message: string): never {
  throw new Fault('invalid', 0, message);
}

function askYesOrNo(context: CommandContext, question: string): Promise<boolean> {
  return askFor(context, `${question} [yes]: `, (answer) =>
    /^(y|yes|n|no|)$/i.test(answer) ? !/^n/i.test(answer) : objectTo('Answer "yes" or "no".'),
  );
}

function askName(context: CommandContext): Promise<string> {
  const present = context.configuration.get(hostname);
  return askFor(context, `A name for this appliance [${present}]: `, (answer) => {
    const scanner = new Scanner(answer || present);
    const name = hostname.settings.value.type.read(scanner) as string;
    return scanner.atEnd ? name : objectTo('A name is one word.');
  });
}

/** Resolves to nothing where the user keeps the present one. */
function askPassword(context: CommandContext, account: Entry): Promise<string | undefined> {
  const mayKeep = account.has(user.settings.passwordHash);
  const read = async (password: string) => {
    if (password === '' && mayKeep) return undefined;
    if (password.length < SHORTEST_PASSWORD) objectTo(`Use at least ${SHORTEST_PASSWORD} characters.`);
    const repeated = await askFor(context, 'The same again: ', (answer) => answer, true);
    return repeated === password ? password : objectTo('The two were not the same.');
  };
  return askFor(context, `A password for ${account.name}${mayKeep ? ' [keep it]' : ''}: `, read, true);
}

/** Whose password is asked for: admin's, unless that is set and somebody else is logged in. */
function accountToProtect({ configuration, login, rights }: CommandContext): Entry {
  const [own, admin] = [entryOf(login, configuration), configuration.find(user, ADMIN)];
  const isUnclaimed = admin && !hasCredentials(admin) && rights.mayEdit(admin);
  if (admin && (isUnclaimed || !own)) return admin;
  if (own && !isNobody(own)) return own;
  throw new CommandFailure('This appliance is already set up. Use "login", or "configure terminal".');
}

async function closeOpenDoors(context: CommandContext, start: Configuration): Promise<Configuration> {
  const { rights, login } = context;
  let configuration = start;
  const nobody = configuration.find(user, NOBODY);
  const isOpen = nobody && rights.mayEdit(nobody) && rightsOf(configuration, NOBODY).view.size > 0;
  if (isOpen && (await askYesOrNo(context, 'Take all rights from those who give no password?'))) {
    configuration = configuration.with(nobody.with(user.settings.view, []).with(user.settings.edit, []));
  }
  const canCloseTelnet =
    configuration.get(services.telnet) && configuration.get(services.ssh) && login.origin.way !== 'telnet';
  if (canCloseTelnet && (await askYesOrNo(context, 'Turn telnet off? It is not encrypted; SSH stays on.'))) {
    configuration = configuration.withLine(services.telnet, false);
  }
  return configuration;
}

export const setup = command({
  words: 'setup',
  help: 'Answer a few questions to name the appliance and protect it with a password',
  area: 'setup',
  notWhileConfiguring: true,
  async run(context) {
    const { appliance, login, configuration: before } = context;
    const account = accountToProtect(context);
    if (context.interactive) await context.print('Enter takes the answer in brackets. Ctrl-C leaves all as it is.');
    let configuration = before.withLine(hostname, await askName(context));
    const password = await askPassword(context, account);
    if (password)
      configuration = configuration.with(account.with(user.settings.passwordHash, await hashPassword(password)));
    configuration = await closeOpenDoors(context, configuration);
    if (!(await askYesOrNo(context, 'Apply these settings?'))) throw new CommandFailure('Nothing was changed.');
    if (appliance.configuration() !== before) {
      throw new CommandFailure('Somebody committed a change in the meantime. Run "setup" again.');
    }
    await replaceConfiguration(context, configuration, 'setup');
    const switches = password && login.user !== undefined && login.user !== account.name;
    const switched = switches && (await appliance.logins.switchUser(login, account.name, password));
    await context.print(
      `The appliance is set up. ${switched ? 'You are now logged in' : 'Log in'} as ${account.name}.`,
    );
  },
});
