/** The addresses under /commands: a form for each command, and its runs. */

import { randomUUID } from 'node:crypto';
import { Hono } from 'hono';
import { stream } from 'hono/streaming';
import { joinWords } from '../../../../os/config/grammar.ts';
import type { CommandCall, Progress } from '../../../tree/desk/desk.ts';
import type { CommandOutline } from '../../../tree/desk/outline.ts';
import { isUnderWay, runWithFile } from '../../jobs.ts';
import type { WebEnv } from '../../visit.ts';
import { postedInputs } from '../asking.ts';
import { button, card, field, form, linkButton, type PageContext } from '../components.ts';
import { type Inputs, sentence } from '../controls/control.ts';
import { notFound } from '../errors.ts';
import { page } from '../layout.ts';
import { answerWith, html } from '../markup.ts';
import { commandPath, slugOf, wordsOf } from '../paths.ts';
import { Shelf } from '../shelf.ts';
import { ARGUMENT, type ArgumentForm, argumentForm } from './argument.ts';
import { cataloguePage } from './catalogue.ts';
import { advanced, outputCard, type Run } from './run.ts';

/** A quick command is shown whole. A slower one is followed. */
const FIRST_WAIT_MS = 1000;
const FOLLOW_WAIT_MS = 5000;

const runs = new Shelf<Run>('runs');

function runPath({ words }: CommandOutline, { id }: Run): string {
  return `${commandPath(words)}/${id}`;
}

function outputOf(c: PageContext, command: CommandOutline, run: Run) {
  const query = new URLSearchParams({ argument: run.line.slice(command.words.length + 1) });
  const download = linkButton(c.var.browser.t('Download'), `${commandPath(command.words)}/download?${query}`, {
    small: true,
    icon: 'download',
  });
  return outputCard(c, run, runPath(command, run), command.right === 'view' ? download : undefined);
}

function commandPage(
  c: PageContext,
  command: CommandOutline,
  argument: ArgumentForm,
  inputs: Inputs,
  run?: Run,
): Promise<Response> {
  const { t } = c.var.browser;
  const { words, label, help, takesFile } = command;
  const fields = [
    argument.fields(inputs, run?.progress.partFaults),
    takesFile && field({ name: 'file', label: t('Upload'), help: t(takesFile), input: { type: 'file' } }),
  ];
  const start = button(run ? t('Run again') : t('Run'), { style: 'primary', icon: 'play' });
  const hasFields = fields.some(Boolean);
  const whole = form(
    c,
    commandPath(words),
    hasFields ? card({ body: [fields, html`<div class="actions run">${start}</div>`] }) : start,
    {
      class: 'sheet',
      enctype: takesFile && 'multipart/form-data',
    },
  );
  return page(c, {
    title: t(label),
    lead: sentence(t(help)),
    parent: { label: t('Commands'), href: '/commands' },
    actions: !hasFields && run && whole,
    head:
      run?.progress.state === 'running' &&
      html`<noscript><meta http-equiv="refresh" content="2;url=${runPath(command, run)}"></noscript>`,
    body: [(hasFields || !run) && whole, run && !run.progress.partFaults && outputOf(c, command, run)],
  });
}

function remember(c: PageContext, run: Run): Run {
  return runs.put(c, run.id, run);
}

async function begin(c: PageContext, { words }: CommandOutline, fields: ArgumentForm, inputs: Inputs): Promise<Run> {
  const { desk } = c.var.visit;
  const argument = fields.read(inputs);
  const call: CommandCall = { words, argument, parts: fields.parts?.(inputs), want: 'text', waitMs: FIRST_WAIT_MS };
  const file = c.var.upload?.file;
  const progress = await (file ? runWithFile(desk, call, file.pieces) : desk.run(call));
  return advanced({
    id: randomUUID(),
    line: joinWords([words, argument]),
    inputs: inputs.toString(),
    progress,
    droppedLines: 0,
  });
}

type CommandRoute = (c: PageContext, command: CommandOutline) => Promise<Response>;

function ofCommand(route: CommandRoute) {
  return async (c: PageContext) => {
    const command = (await c.var.visit.desk.outline()).commands.find(
      ({ words }) => words === wordsOf(c.req.param('command') ?? ''),
    );
    return command ? route(c, command) : notFound(c);
  };
}

/** `step` is taken only while the command is under way. */
function ofRun(
  step: (c: PageContext, job: string) => Promise<Progress>,
  then: (c: PageContext, command: CommandOutline, run: Run) => Promise<Response> | Response,
) {
  return ofCommand(async (c, command) => {
    const recall = () => runs.get(c, c.req.param('id'));
    const run = recall();
    if (!run) return c.redirect(commandPath(command.words), 303);
    const news = isUnderWay(run.progress) ? await step(c, run.progress.job) : undefined;
    // Another request may have taken output meanwhile, or seen the end.
    const latest = recall() ?? run;
    const isOver = !isUnderWay(latest.progress);
    const ended =
      isOver && news
        ? { ...news, state: latest.progress.state, errors: news.state === 'missing' ? [] : news.errors }
        : news;
    return then(c, command, remember(c, advanced(latest, ended)));
  });
}

/** What only looks runs as its page opens, unless it has to be told more. */
const opening: CommandRoute = async (c, command) => {
  const [argument, inputs] = [await argumentForm(c, command), new URLSearchParams()];
  const given = c.req.query(ARGUMENT);
  argument.write(given ?? '', inputs);
  const type = command.argument;
  const needsNothing =
    !type || type.isOptional || (type.kind === 'text' && type.parts?.every((part) => part.type.isOptional));
  const starts =
    command.right === 'view' && (given !== undefined || (needsNothing && command.words.startsWith('show ')));
  const run = starts ? await begin(c, command, argument, inputs) : undefined;
  if (run && isUnderWay(run.progress)) remember(c, run);
  return commandPage(c, command, argument, inputs, run);
};

const starting: CommandRoute = async (c, command) => {
  const inputs = await postedInputs(c);
  const run = await begin(c, command, await argumentForm(c, command), inputs);
  return toRun(c, command, remember(c, run));
};

const downloading: CommandRoute = async (c, { words, right }) => {
  if (right !== 'view') return notFound(c);
  const { desk } = c.var.visit;
  c.header('Content-Type', 'text/plain; charset=utf-8');
  c.header('Content-Disposition', `attachment; filename="${slugOf(words)}.txt"`);
  return stream(c, async (out) => {
    let progress = await desk.run({ words, argument: c.req.query(ARGUMENT), want: 'text', waitMs: FIRST_WAIT_MS });
    for (;;) {
      const { job, state, lines, errors } = progress;
      await out.write([...lines, ...errors].map((line) => `${line}\n`).join(''));
      if (!isUnderWay(progress)) return;
      if (out.aborted || state === 'asking') return void (await desk.stop({ job }));
      progress = await desk.follow({ job, waitMs: FOLLOW_WAIT_MS });
    }
  });
};

function toRun(c: PageContext, command: CommandOutline, run: Run): Response {
  return c.redirect(runPath(command, run), 303);
}

const follow = (waitMs: number) => (c: PageContext, job: string) => c.var.visit.desk.follow({ job, waitMs });

async function answer(c: PageContext, job: string): Promise<Progress> {
  return c.var.visit.desk.follow({ job, answer: (await postedInputs(c)).get('answer') ?? '', waitMs: FIRST_WAIT_MS });
}

export const commandPages = new Hono<WebEnv>()
  .get('/', cataloguePage)
  .get('/:command', ofCommand(opening))
  .post('/:command', ofCommand(starting))
  .get('/:command/download', ofCommand(downloading))
  .get(
    '/:command/:id',
    ofRun(follow(0), async (c, command, run) =>
      commandPage(c, command, await argumentForm(c, command), new URLSearchParams(run.inputs), run),
    ),
  )
  .get(
    '/:command/:id/output',
    ofRun(follow(FOLLOW_WAIT_MS), (c, command, run) => answerWith(c, outputOf(c, command, run))),
  )
  .post('/:command/:id/answer', ofRun(answer, toRun))
  .post(
    '/:command/:id/stop',
    ofRun((c, job) => c.var.visit.desk.stop({ job }), toRun),
  );
