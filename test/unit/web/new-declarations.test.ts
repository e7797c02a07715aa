// Declarations that shell/web has never heard of get their pages all the same.
import { Hono } from 'hono';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { line, namedEntries, repeatable, setting, toggle } from '../../../os/config/declaration.ts';
import { choice, clause, list, record } from '../../../os/config/grammar.ts';
import { Schema } from '../../../os/config/schema.ts';
import { host } from '../../../os/config/values/addresses.ts';
import { integer } from '../../../os/config/values/numbers.ts';
import { reference } from '../../../os/config/values/text.ts';
import { command } from '../../../os/features/command.ts';
import { display } from '../../../os/features/display/declarations.ts';
import { timezone } from '../../../os/features/time/zone.ts';
import { entryPath } from '../../../shell/web/pages/paths.ts';
import { pages } from '../../../shell/web/server/every-page.ts';
import { english } from '../../../shell/web/words/translate.ts';
import { openForm, visit } from '../../support/forms.ts';
import { SAMPLE_SCHEMA } from '../../support/sample-features.ts';
import { Box } from '../../support/shell.ts';

const beacon = namedEntries({
  keyword: 'beacon',
  ordered: true,
  area: 'tunnels',
  help: 'A light for ships',
  seeAlso: ['sound horn'],
  settings: {
    colours: setting('colours', list(choice({ red: 'Port', green: 'Starboard' })), 'Its colours', { default: [] }),
    keeper: repeatable(
      'keeper',
      record({ host }, { shift: clause('Their shift', integer(1, 3, 'Shift')) }),
      'Who keeps it',
    ),
    lane: setting('sea-lane', reference('lane'), 'What it marks'),
    fog: toggle('fog-horn', 'It can be heard', { rare: true }),
  },
});

const horn = command({
  words: 'sound horn',
  help: 'Warn the ships',
  argument: record({ beacon: reference('beacon') }, { times: clause('How often', integer(1, 99, 'Blasts')) }),
  run: (_, { beacon, times = 1 }) => `${beacon.name}:${' toot'.repeat(times)}`,
  render: (text) => text,
});

const tide = line('setup', setting('tide table', host, 'Where the tides come from', { group: 'Tides' }));
const schema = new Schema([...SAMPLE_SCHEMA.features, { kinds: [display, timezone, beacon, tide] }]);

async function site() {
  const box = await Box.with('', { schema, commands: [horn] });
  Object.assign(box, { clock: { now: () => 0 }, live: () => ({ inProfile: () => true }) });
  const login = box.login();
  const { desk } = login.conversation;
  const memory = new Map();
  const app = new Hono()
    .use(async (c, next) => {
      c.set('browser', { language: 'en', t: english, formToken: '' });
      c.set('visit', { desk, standing: await desk.standing(), memory });
      await next();
    })
    .route('/', pages);
  const ask = async (path, options) => {
    const response = await app.request(path, options);
    return { status: response.status, headers: Object.fromEntries(response.headers), text: await response.text() };
  };
  const client = { get: ask, post: (path, fields) => ask(path, { method: 'POST', body: new URLSearchParams(fields) }) };
  return { client, desk, login };
}

test('a new kind, line and command are in the menu and work', async () => {
  const { client, login } = await site();
  assert.match(
    (await client.get('/config/filter')).text,
    /"\/config\/beacon">Beacons<.*"\/config\/tide_table">Tides</s,
  );
  const form = await openForm(client, '/config/beacon/add');
  const list = await form
    .set({
      _name: 'north',
      colours: ['green'],
      'keeper.0.host': 'ann.example',
      'keeper.0.shift': '2',
      seaLane: 'master',
      fogHorn: true,
    })
    .submit();
  assert.match(list.words, 'north Fog horn Colours: Green Keeper: ann.example shift 2 Sea lane: master');
  assert.match(list.words, 'See also Sound horn');
  await (await openForm(client, '/config/tide_table')).set({ tideTable: 'tides.example' }).submit();
  const running = await login.type('show running-config');
  assert.match(running, 'tide table tides.example');
  assert.match(running, 'beacon north\n colours green\n keeper ann.example shift 2\n sea-lane master\n fog-horn\n');
  const sounded = await (await openForm(client, '/commands/sound_horn'))
    .set({ 'argument.beacon': 'north', 'argument.times': '2' })
    .submit();
  assert.match(sounded.words, 'north: toot toot');
});

test('every sample kind has its pages, with a field for every setting', async () => {
  const { client, desk } = await site();
  for (const { keyword: kind, form, settings } of (await desk.outline()).kinds) {
    assert.is((await visit(client, entryPath({ kind }))).status, 200, kind);
    const { text } = await client.get(entryPath({ kind, name: form === 'named' || form === 'ordered' ? 'add' : '' }));
    for (const { key } of settings) assert.match(text, `id="field-${key}"`);
  }
});

test.run();
