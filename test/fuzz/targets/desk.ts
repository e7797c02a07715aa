// Requests from the web pages and the API. An input is a verb, then `PATH=VALUE` lines, since JSON seldom survives a change.
import assert from 'node:assert/strict';
import { COMMANDS } from '../../../os/features/features.ts';
import { Malformed } from '../../../shell/tree/desk/requests.ts';
import { assertReadsBack, exampleEntries } from '../rig/configurations.ts';
import { briefly, FuzzedBox, OFFICE, OWN_FAULT } from '../rig/fuzzed-box.ts';
import { unlessRefused } from '../rig/target.ts';

const fuzzed = new FuzzedBox(OFFICE);
const VERBS = ['list', 'names', 'read', 'preview', 'commit', 'run', 'follow', 'feed', 'stop'];

function valueIn(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function requestOf(lines) {
  const root = Object.create(null);
  for (const [, path, text] of lines.map((line) => /^(.+?)=(.*)/.exec(line)).filter(Boolean)) {
    const keys = path.split(' ');
    let holder = root;
    for (const [index, key] of keys.entries()) {
      if (Array.isArray(holder) && !/^\d$/.test(key)) break;
      const next = keys[index + 1];
      if (next === undefined) holder[key] = valueIn(text);
      else if (typeof holder[key] !== 'object' || !holder[key])
        holder[key] = /^\d$/.test(next) ? [] : Object.create(null);
      holder = holder[key];
    }
  }
  return JSON.parse(JSON.stringify(root));
}

const change = (does, kind, ...lines) => [`does=${does}`, `kind=${kind}`, ...lines].map((line) => `changes 0 ${line}`);

function setting({ kind, values }) {
  const name = ['line', 'singleton'].includes(kind.form) ? [] : ['name=first'];
  return ['preview', ...change('set', kind.keyword, ...name, ...values.map(([key, text]) => `values ${key}=${text}`))];
}

export const target = {
  seeds: [
    ...exampleEntries().map(setting),
    ...COMMANDS.map(({ words, argument }) => [
      'run',
      `words=${words}`,
      `argument=${argument?.examples[0] ?? ''}`,
      'want=both',
    ]),
    ['run', 'words=trace', 'parts from=lan', 'answers=["y"]', 'hasFile=false', 'draft=[]'],
    ['list', 'kind=filter', 'search=out', 'having=action', 'offset=0', 'limit=5'],
    ['names', 'kind=filter', 'having=action'],
    ['read', 'kind=filter', 'name=outgoing'],
    ['commit', ...change('set', 'filter', 'name=a', 'before=outgoing', 'ifVersion=null', 'replace=true'), 'force=true'],
    ['preview', ...change('rename', 'filter', 'name=outgoing', 'to=b'), 'confirmWithinMs=1000'],
    ['preview', ...change('add', 'filter', 'name=outgoing', 'values target-port=["80"]')],
    ['preview', ...change('delete', 'filter', 'name=outgoing')],
    ['follow', 'job=a', 'answer=y'],
    ['stop', 'job=a'],
    ['run', 'words=show impact', 'draft 0 does=delete', 'draft 0 kind=filter', 'draft 0 name=outgoing'],
    ['run', 'words=show status', 'hasFile=true'],
    ['feed', 'job=a', 'piece=AAAA'],
  ].map((lines) => lines.join('\n')),
  isText: true,
  longest: 1000,

  async run(input) {
    const [verb, ...lines] = input.toString().split('\n');
    if (!VERBS.includes(verb)) return;
    await fuzzed.withLogin(async ({ conversation: { desk } }, box) => {
      const before = box.appliance.configuration();
      const asking = unlessRefused(() => desk[verb](requestOf(lines)), Malformed);
      const answer = await briefly(box, asking, () => {});
      assert.doesNotMatch(answer?.errors?.join() ?? '', OWN_FAULT);
      if (answer?.state === 'invalid') assert.ok((answer.faults ?? answer.errors).length > 0, 'no cause is given');
      if (box.appliance.configuration() === before) return;
      assert.ok(verb === 'run' || answer.state === 'committed', 'the configuration changed');
      await assertReadsBack(box.appliance.configuration());
    });
  },
  end: () => fuzzed.end(),
};
