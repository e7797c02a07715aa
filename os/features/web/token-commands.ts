/** `token create`, `token revoke` and `show tokens`. */
import type { Entry } from '../../config/entry.ts';
import { clause, record } from '../../config/grammar.ts';
import { quoted } from '../../config/plain-text.ts';
import type { Reference } from '../../config/reference.ts';
import { duration } from '../../config/values/quantities.ts';
import { name, reference } from '../../config/values/text.ts';
import { DAY_MS } from '../clock.ts';
import { type CommandContext, CommandFailure, command } from '../command.ts';
import { column, isoTime, readableTime, table } from '../layout.ts';
import { describeOrigin, OWNER } from '../operations.ts';
import { entryOf } from '../upkeep/deeds.ts';
import { ADMIN, user } from '../users/declarations.ts';
import { mayActFor } from './token-standing.ts';
import { type Token, tokens } from './tokens.ts';

const MOST_PER_USER = 100;
const LONGEST_LIFE_MS = 3650 * DAY_MS;

const whose = clause('Whose token it is, if not your own', reference('user'));

function ownerOf(context: CommandContext, named: Reference | undefined): Entry {
  const { configuration, login, rights } = context;
  const own = entryOf(login, configuration);
  const isOwn = own && (named === undefined || configuration.find(user, named.name) === own);
  if (isOwn) return own;
  if (!named) throw new CommandFailure(`A local login has no user. Say whose token it is, such as "user ${ADMIN}".`);
  const account = context.find(named);
  if (mayActFor(account, rights)) return account;
  throw new CommandFailure(`You may not make or revoke tokens of ${account.title}.`);
}

function tokensOf({ appliance }: CommandContext, owner: Entry): Token[] {
  const all = appliance.running(tokens).all();
  return all.filter((token) => token.user === owner.name);
}

function isCalled(wanted: string): (token: Token) => boolean {
  return (token) => token.name.toLowerCase() === wanted.toLowerCase();
}

function logChange({ appliance, configuration, login }: CommandContext, deed: string, owner: Entry): void {
  const about = [owner, entryOf(login, configuration) ?? []].flat();
  appliance.log.write('event', `${deed} by ${login.user ?? OWNER} (${describeOrigin(login.origin)})`, { about });
}

function rowOf({ name, user, readOnly, created, expires, lastUsed }: Omit<Token, 'hash'>) {
  const time = (at?: number) => (at === undefined ? null : isoTime(at));
  return { name, user, readOnly, created: isoTime(created), expires: time(expires), lastUsed: time(lastUsed) };
}

const create = command({
  words: 'token create',
  help: 'Make a token with which a program uses the API as a user',
  argument: record(
    { name },
    {
      user: whose,
      'read-only': clause('It may view what the user may, and change nothing'),
      expires: clause('It stops working after this time', duration(60_000, LONGEST_LIFE_MS)),
    },
  ),
  async run(context, { name, user: named, 'read-only': readOnly = false, expires: lifeMs }) {
    const { appliance, login } = context;
    if (login.token) throw new CommandFailure('A token cannot make tokens, which would outlive it. Log in to do so.');
    const owner = ownerOf(context, named);
    const held = tokensOf(context, owner);
    if (held.some(isCalled(name))) throw new CommandFailure(`${owner.name} already has a token named ${quoted(name)}.`);
    if (held.length >= MOST_PER_USER) throw new CommandFailure(`A user has at most ${MOST_PER_USER} tokens.`);
    const created = appliance.clock.now();
    const maker = login.user === owner.name ? undefined : login.user;
    const terms = { name, user: owner.name, maker, readOnly, created, expires: lifeMs && created + lifeMs };
    const token = await appliance.running(tokens).create(terms);
    if (!token) throw new CommandFailure('The token could not be stored, so none was made. The log says why.');
    logChange(context, `Token ${name} of ${owner.name} made`, owner);
    if (maker) await context.warn(`It lasts only while ${maker} may edit ${owner.title}.`);
    return { ...rowOf(terms), token };
  },
  render: ({ token }) => ['Copy this token now. It is not shown again.', token],
});

const revoke = command({
  words: 'token revoke',
  help: 'Make a token stop working, for good',
  argument: record({ name }, { user: whose }),
  async run(context, { name, user: named }) {
    const { appliance, login } = context;
    const owner = ownerOf(context, named);
    const token = tokensOf(context, owner).find(isCalled(name));
    if (!token) throw new CommandFailure(`${owner.name} has no token named ${quoted(name)}. See "show tokens".`);
    const storing = appliance.running(tokens).revoke([token]);
    appliance.logins.review(login);
    logChange(context, `Token ${token.name} of ${owner.name} revoked`, owner);
    if (await storing) return rowOf(token);
    throw new CommandFailure('The token has stopped working, but a restart would bring it back. The log says why.');
  },
  render: ({ name }) => `Token ${name} is revoked.`,
});

const show = command({
  words: 'show tokens',
  givesWay: true,
  help: 'Your API tokens, and those of the users whom you may view',
  run({ appliance, configuration, login, rights }) {
    const isShown = (token: Token) => {
      const owner = configuration.find(user, token.user);
      return owner !== undefined && (token.user === login.user || rights.mayView(owner));
    };
    const makerOf = ({ maker }: Token) => {
      const account = maker === undefined ? undefined : configuration.find(user, maker);
      return account && rights.mayView(account) ? account.name : null;
    };
    const shown = appliance.running(tokens).all().filter(isShown);
    return shown.map((token) => ({ ...rowOf(token), maker: makerOf(token) }));
  },
  render(rows, { configuration }) {
    if (rows.length === 0) return 'There are no tokens. "token create NAME" makes one.';
    const time = (iso: string | null) => (iso === null ? 'never' : readableTime(iso, configuration));
    return table(rows, [
      column('Name', (row) => row.name),
      column('User', (row) => row.user),
      column('Made by', (row) => row.maker ?? ''),
      column('Rights', (row) => (row.readOnly ? 'read-only' : "the user's")),
      column('Made', (row) => time(row.created)),
      column('Expires', (row) => time(row.expires)),
      column('Last used', (row) => time(row.lastUsed)),
    ]);
  },
});

export const tokenCommands = [create, revoke, show];
