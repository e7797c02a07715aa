// Walks the whole tree: every way of changing a setting takes and refuses the same values, and gives the same back.
// To add a way, add it to WAYS.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { hasNames } from '../../../os/config/declaration.ts';
import { isList } from '../../../os/config/grammar.ts';
import { keyOf, printConfiguration } from '../../../os/config/printer.ts';
import { Scanner } from '../../../os/config/scanner.ts';
import { isFreeText } from '../../../os/config/values/text.ts';
import { SCHEMA } from '../../../os/features/features.ts';
import { datumOf as givenDatum, valueFrom } from '../../../shell/tree/desk/datum.ts';
import { entryPath } from '../../../shell/web/pages/paths.ts';
import { FACTORY, SERIAL } from '../../support/daemon.ts';
import { describedApi } from '../../support/described-api.ts';
import { Form } from '../../support/forms.ts';
import { withWeb } from '../../support/web.ts';

// Each of its thousands of commits would wait for the disk.
process.env.TMPDIR = '/dev/shm';

const PASSWORD = 'open sesame, please';

/** Examples call whatever they refer to `first`. */
const REFERENTS = `
group first
 address 10.1.0.0/16
profile first
lane first
subnet first
 side lan
 address 10.200.0.1/24
subnet outside
 side wan
 address 198.51.100.2/24
tunnel first
 number 77
 reference 78
 peer 198.51.100.7
`;

/** What an entry needs before a setting can be tried on it: by kind, then for any setting and for some. */
const PEER_KEY = ['no reference', 'peer-key xTIBA5rboUvnH4htodjb6e697QjLERt1NAB4mZqp8Dg='];
const FOOTING = {
  assert: {
    '': ['from lan', 'to wan', 'target-port 9000'],
    to: ['from wan', 'expect deny'],
    from: ['to lan', 'protocol tcp', 'source 203.0.113.5', 'expect deny'],
  },
  group: { '': ['address 10.2.0.0/16'], port: ['no address', 'port 9'] },
  tunnel: {
    '': ['number 50', 'reference 51', 'peer 198.51.100.8'],
    'peer-key': PEER_KEY,
    'private-key': PEER_KEY,
    'preshared-key': PEER_KEY,
  },
};

const WRONG = ['%%%', '99999999999999999999'];

function datumOf({ setting: { type, repeatable }, text }) {
  if (text === false || text === '') return text === '';
  if (isFreeText(type) && text.startsWith('"')) return type.read(new Scanner(text));
  return repeatable || (isList(type) && !text.includes(',')) ? [text] : text;
}

/**
 * Each way makes `{ set, get }` for a logged-in admin. `set` is given `{ kind, name, setting, text }`, with `text` as
 * typed after the keyword (or false for `no`), and resolves to whether it was committed. `get` resolves to the value
 * as `show running-config all | json` would have it.
 */
const WAYS = {
  async shell({ box }) {
    const login = await box.login(SERIAL, 'admin', PASSWORD);
    return {
      async set({ kind, name, setting, text }) {
        const opening = kind.form === 'line' ? [] : [`${kind.keyword} ${name}`];
        const line = text === false ? `no ${setting.keyword}` : `${setting.keyword} ${text}`;
        const isTaken = !(await login.type('configure terminal', ...opening, line)).failed;
        const isCommitted = isTaken && !(await login.type('commit force')).failed;
        await login.type('abort');
        return isCommitted;
      },
      async get({ kind, name, setting }) {
        const all = await login.show('running-config all');
        const entries = all.entries.filter((entry) => entry.kind === kind.keyword && (entry.name ?? '') === name);
        const value = (kind.form === 'line' ? all.settings : entries[0].settings)[keyOf(setting)] ?? null;
        return isFreeText(setting.type) && value ? setting.type.read(new Scanner(value)) : value;
      },
    };
  },

  async api(web) {
    const [plain, secure] = await Promise.all(
      [web, web.client({ secure: true })].map(async (client) => {
        await client.post('/login', { user: 'admin', password: PASSWORD });
        return describedApi(client);
      }),
    );
    const call = (method, { kind, name }, query = '', json = undefined) => {
      const path = ['/api/config', ...kind.keyword.split(' '), name].filter(Boolean).join('/');
      return (kind.keyword === 'service http' ? secure : plain)(method, path + query, json);
    };
    return {
      async set(trial) {
        const { status } = await call('PATCH', trial, '?force', { values: { [keyOf(trial.setting)]: datumOf(trial) } });
        assert.ok(status < 500);
        return status === 200;
      },
      async get(trial) {
        const entry = (await call('GET', trial)).json;
        assert.is((await call('PUT', trial, '?preview', entry)).json.state, 'unchanged');
        return entry.values[keyOf(trial.setting)] ?? null;
      },
    };
  },

  async forms(web) {
    const [plain, secure] = [{}, { secure: true }].map((options) => web.client({ from: '127.0.0.2', ...options }));
    for (const client of [plain, secure]) await client.post('/login', { user: 'admin', password: PASSWORD });
    const { kinds } = await web.box.conversation.desk.outline();
    const outlined = ({ kind, setting }) =>
      kinds.find(({ keyword }) => keyword === kind.keyword).settings.find(({ key }) => key === keyOf(setting));
    let last = {};
    const open = async ({ kind, name }) => {
      const client = kind.keyword === 'service http' ? secure : plain;
      const [path, running] = [entryPath({ kind: kind.keyword, name }), web.box.appliance.configuration()];
      const { text } = last.path === path && last.running === running ? last : await client.get(path);
      return { path, running, text, form: new Form(client, text, path) };
    };
    return {
      async set(trial) {
        const [setting, datum] = [outlined(trial), datumOf(trial)];
        last = await open(trial);
        const { form } = last;
        // No box can be ticked for a level that does not exist, and the box for protocol 17 is called UDP.
        const isTicked = ['LEVELS', 'NAMES|NUMBERS'].includes(setting.type.syntax);
        if (isTicked && WRONG.includes(trial.text)) form.set({ [setting.key]: datum });
        else form.enter(setting, isTicked ? givenDatum(trial.setting, valueFrom(trial.setting, datum)) : datum);
        const { status } = await form.post();
        assert.ok(status < 500);
        if (web.box.appliance.history.undoInMs !== undefined) await web.box.exec('confirm');
        return status < 400;
      },
      async get(trial) {
        const { form } = await open(trial);
        const { setting } = trial;
        return givenDatum(setting, valueFrom(setting, form.shown(outlined(trial))));
      },
    };
  },
};

function trialsOf(kind, setting) {
  const { type, off } = setting;
  const wrong = type.shape.kind === 'switch' ? [] : WRONG;
  const texts = new Set([...type.examples, ...(off === undefined ? [] : [false]), ...wrong]);
  return [...texts].map((text) => ({ kind, name: hasNames(kind) ? 'probe' : '', setting, text }));
}

function footingOf(kind, setting) {
  if (kind.form === 'line') return [];
  const required = SCHEMA.settingsOf(kind).filter((one) => one.required);
  const { '': always = [], [setting.keyword]: own = [] } = FOOTING[kind.keyword] ?? {};
  const lines = required.map(({ keyword, type }) => `${keyword} ${type.examples[0]}`);
  return [`${kind.keyword} ${hasNames(kind) ? 'probe' : ''}`, ...lines, ...always, ...own];
}

/** What is made at random, such as a hash or a key, differs from one commit to the next. */
const comparable = (text) => text.replace(/^( (password-hash|private-key)) .*$/gm, '$1');

test('every way takes, refuses and gives back the same values, for every setting', () =>
  withWeb({ config: `${FACTORY}${REFERENTS}user admin\n password ${PASSWORD}\n` }, async (web) => {
    const { box } = web;
    const ways = [];
    for (const [name, make] of Object.entries(WAYS)) ways.push({ name, ...(await make(web)) });
    const returnTo = async (configuration) => {
      const base = box.appliance.configuration();
      if (base !== configuration)
        await box.appliance.commit({ base, configuration, renames: [], author: box.daemon.gate.open()[0] });
    };
    const start = box.appliance.configuration();
    const neverTaken = [];
    // Many kinds share a setting, such as `source`. The first tries every value, and the others stop at one that is taken.
    const tried = new Set();
    for (const kind of SCHEMA.kinds) {
      for (const setting of SCHEMA.settingsOf(kind)) {
        await returnTo(start);
        await box.configure(...footingOf(kind, setting));
        const footing = box.appliance.configuration();
        let wasTaken = false;
        for (const trial of trialsOf(kind, setting)) {
          const results = [];
          for (const way of ways) {
            const isTaken = await way.set(trial);
            const value = isTaken && !setting.secret ? await way.get(trial) : undefined;
            results.push({ isTaken, value, running: comparable(printConfiguration(box.appliance.configuration())) });
            await returnTo(footing);
            assert.equal(results.at(-1), results[0], `${way.name}: ${kind.keyword}, ${setting.keyword} ${trial.text}`);
          }
          wasTaken ||= results[0].isTaken;
          if (wasTaken && tried.has(setting)) break;
        }
        tried.add(setting);
        if (!wasTaken) neverTaken.push(`${kind.keyword}: ${setting.keyword}`);
      }
    }
    assert.equal(neverTaken, []);
  }));

test.run();
