/** Runs an operating command for a program, and answers with all of its output or with a stream. */
import type { CommandCall, Progress } from '../../tree/desk/desk.ts';
import type { Exchange } from '../arrival.ts';
import { feedFile, isUnderWay } from '../jobs.ts';
import { Refusal } from '../refusal.ts';

/** Long enough for most commands to fail with a status of their own, before a stream has said 200. */
const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 10_000;
/** In characters. */
const MOST_GATHERED = 8 * 2 ** 20;

export interface Task extends CommandCall {
  readonly file?: AsyncIterable<Uint8Array>;
  /** It is stopped after this long, as by Ctrl-C. */
  readonly timeoutMs: number;
}

type Step = Progress & { readonly wasStopped?: boolean };

/** The job ends with the request, however that ends. */
async function* stepsOf(c: Exchange, { file, timeoutMs, ...call }: Task): AsyncGenerator<Step> {
  const { desk } = c.var.visit;
  const deadline = performance.now() + timeoutMs;
  let progress = await desk.run({ ...call, hasFile: file !== undefined, waitMs: file ? 0 : FIRST_WAIT_MS });
  const { job } = progress;
  let isCutOff = false;
  let fileFault: unknown;
  void c.env.ended.then(() => {
    isCutOff = true;
    if (isUnderWay(progress)) desk.stop({ job }).catch(() => {});
  });
  if (file && isUnderWay(progress)) {
    feedFile(desk, job, file).catch((error) => {
      fileFault = error;
    });
  }
  while (progress.state === 'running' && !isCutOff) {
    yield progress;
    const leftMs = Math.ceil(deadline - performance.now());
    if (leftMs <= 0) {
      progress = await desk.stop({ job });
      return yield { ...progress, wasStopped: true };
    }
    progress = await desk.follow({ job, waitMs: Math.min(leftMs, LONGEST_WAIT_MS) });
  }
  if (fileFault && progress.state !== 'failed' && progress.state !== 'asking') throw fileFault;
  yield progress;
}

function refusalOf({ state, errors, isLockOut, question }: Progress, details = {}): Refusal | undefined {
  if (state === 'done' || state === 'running') return undefined;
  if (state !== 'asking') return new Refusal(isLockOut ? 'refused' : state, errors.join('\n'), { details });
  const asked = question?.prompt.trim()
    ? `It asks: ${question.prompt.trim().replace(/:$/, '')}.`
    : 'It wants a file, or more lines.';
  return new Refusal('unanswered', `${asked} Send it again with "answers".`, { details });
}

/** Throws a Refusal unless the command succeeded. */
export async function gather(c: Exchange, task: Task, mostCharacters = MOST_GATHERED) {
  const steps: Step[] = [];
  let size = 0;
  for await (const step of stepsOf(c, task)) {
    steps.push(step);
    if (step.state === 'running') size += JSON.stringify(step).length;
    if (size > mostCharacters)
      throw new Refusal('failed', 'It gives more than one answer can hold. Ask for less, or add "stream".');
  }
  const last = steps[steps.length - 1];
  const said = { lines: steps.flatMap(({ lines }) => lines), warnings: steps.flatMap(({ warnings }) => warnings) };
  const refusal = refusalOf(last, said);
  if (refusal) throw refusal;
  const data = steps.findLast((step) => step.data !== undefined)?.data ?? null;
  return { state: last.wasStopped ? 'stopped' : 'done', data, items: steps.flatMap(({ items }) => items), ...said };
}

function eventsOf(step: Step, data: unknown): object[] {
  const refusal = refusalOf(step);
  const isLast = step.state !== 'running' || step.wasStopped;
  return [
    ...step.lines.map((line) => ({ line })),
    ...step.warnings.map((warning) => ({ warning })),
    ...step.items.map((item) => ({ item })),
    ...(isLast ? [refusal?.toJSON() ?? { state: step.wasStopped ? 'stopped' : 'done', data }] : []),
  ];
}

/** One JSON object a line. The last has `state` or `error`. */
export async function stream(c: Exchange, task: Task): Promise<Response> {
  const steps = stepsOf(c, task);
  const first = (await steps.next()).value as Step;
  const refusal = refusalOf(first, { lines: first.lines, warnings: first.warnings });
  if (refusal) throw refusal;
  async function* text(): AsyncGenerator<Uint8Array> {
    const encode = (events: object[]) => Buffer.from(events.map((event) => `${JSON.stringify(event)}\n`).join(''));
    let data = first.data ?? null;
    yield encode(eventsOf(first, data));
    try {
      for await (const step of steps) {
        data = step.data ?? data;
        yield encode(eventsOf(step, data));
      }
    } catch (error) {
      yield encode([(error instanceof Refusal ? error : new Refusal('unavailable', 'The login has ended.')).toJSON()]);
    }
  }
  return c.body(ReadableStream.from(text()), 200, { 'content-type': 'application/x-ndjson' });
}
