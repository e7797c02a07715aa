/** /api/commands, and the whole configuration, which commands read and replace. */
import { quoted } from '../../../os/config/plain-text.ts';
import { printDuration } from '../../../os/config/values/quantities.ts';
import type { CommandOutline } from '../../tree/desk/outline.ts';
import type { Exchange } from '../arrival.ts';
import { Refusal } from '../refusal.ts';
import { gather, stream, type Task } from './jobs.ts';
import { bodyOf, methodOf, pathOf, Query, wordsOf, wrongMethod } from './requests.ts';

const timeoutMs = 10 * 60_000;

export function methodsOf({ right }: CommandOutline): ('GET' | 'POST')[] {
  return right === 'view' ? ['GET', 'POST'] : ['POST'];
}

export async function listCommands(c: Exchange): Promise<Response> {
  const { commands } = await c.var.visit.desk.outline();
  return c.json({
    commands: commands.map((command) => ({
      words: command.words,
      path: pathOf('commands', command.words),
      methods: methodsOf(command),
      help: command.help,
      argument: command.argument?.syntax ?? null,
      takesFile: command.takesFile ?? null,
    })),
  });
}

export async function runCommand(c: Exchange): Promise<Response> {
  const method = methodOf(c);
  if (method !== 'GET' && method !== 'POST') throw wrongMethod(c, ['GET', 'POST']);
  const query = new Query(c, ['argument', 'answers', 'text', 'stream', 'timeout']);
  const file = c.var.upload?.file?.pieces;
  const body = method === 'POST' && !file ? await bodyOf(c, ['argument', 'answers', 'draft']) : {};
  const twice = (['argument', 'answers'] as const).find((name) => name in body && query.all(name).length > 0);
  if (twice) throw new Refusal('malformed', `${quoted(twice)} is both in the query and in the body.`);
  const isStream = query.flag('stream');
  const task = {
    words: wordsOf(c).join(' '),
    argument: query.text('argument'),
    answers: query.all('answers'),
    ...body,
    want: query.flag('text') ? 'both' : 'data',
    file,
    timeoutMs: query.duration('timeout') ?? (isStream ? Infinity : timeoutMs),
  } as Task;
  return isStream ? stream(c, task) : c.json(await gather(c, task));
}

function showConfiguration(c: Exchange, want: 'data' | 'text') {
  const words = new Query(c, ['all']).flag('all') ? 'show running-config all' : 'show running-config';
  // A configuration has a limit of its own, and a backup must be whole.
  return gather(c, { words, want, timeoutMs }, Infinity);
}

export async function readAsData(c: Exchange): Promise<Response> {
  return c.json((await showConfiguration(c, 'data')).data as object);
}

export async function readAsText(c: Exchange): Promise<Response> {
  return c.text(`${(await showConfiguration(c, 'text')).lines.join('\n')}\n`);
}

export async function restore(c: Exchange): Promise<Response> {
  const query = new Query(c, ['force', 'confirmed', 'answers']);
  const file = c.var.upload?.file?.pieces;
  if (!file) throw new Refusal('wrong-type', "Send the configuration's text, as text/plain.");
  const trialMs = query.duration('confirmed');
  const argument = `${trialMs ? `confirmed ${printDuration(trialMs)}` : ''} ${query.flag('force') ? 'force' : ''}`;
  return c.json(await gather(c, { words: 'restore', argument, answers: query.all('answers'), file, timeoutMs }));
}
