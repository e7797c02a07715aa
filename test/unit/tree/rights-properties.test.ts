// Driven by the declarations: a new feature is covered without a line here.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { hasNames } from '../../../os/config/declaration.ts';
import { differenceLines, differences } from '../../../os/config/diff.ts';
import { reviewChange } from '../../../os/config/review.ts';
import { AREAS, LEVELS } from '../../../os/config/rights.ts';
import { SCHEMA } from '../../../os/features/features.ts';
import { rightsOf, user } from '../../../os/features/users/declarations.ts';
import { changes } from '../../support/random-configurations.ts';
import { SAMPLE_SCHEMA } from '../../support/sample-features.ts';
import { Box } from '../../support/shell.ts';
import { HIDDEN, NAMES, tenancies } from './tenant.ts';

const RUNS = { seed: 6, numRuns: 60, endOnFailure: true };

function powers(configuration, name) {
  const rights = rightsOf(configuration, name);
  const areas = Object.keys(AREAS);
  return [
    ...LEVELS.flatMap((n) => [rights.view.has(n) && `view ${n}`, rights.edit.has(n) && `edit ${n}`]),
    ...areas.flatMap((area) => [
      rights.mayViewArea(area) && `view ${area}`,
      rights.mayEditArea(area) && `edit ${area}`,
    ]),
  ].filter(Boolean);
}

/** A plain statement of the rules, to hold the real judge against. */
function assertNothingGained({ base, configuration, renames, author }) {
  const rights = rightsOf(base, author.user);
  const formerName = ({ kind, name }) => renames.find((one) => one.kind === kind && one.to === name)?.from ?? name;
  const held = powers(base, author.user);
  for (const entry of configuration.all(user)) {
    const had = powers(base, formerName(entry));
    const gained = powers(configuration, entry.name).filter((power) => !had.includes(power) && !held.includes(power));
    assert.equal(gained, [], `${entry.title} gained rights`);
  }
  for (const stronger of base
    .all(user)
    .filter(({ name }) => powers(base, name).some((power) => !held.includes(power)))) {
    const now = configuration.find(user, stronger.name);
    const isFirstPassword = stronger.name === 'admin' && !stronger.has(user.settings.passwordHash);
    assert.ok(
      stronger.equals(isFirstPassword ? now?.with(user.settings.passwordHash, undefined) : now),
      stronger.title,
    );
  }
  const assertUntouched = (entry) => {
    assert.ok(entry.equals(configuration.find(entry.kind, entry.name)), `${entry.title} changed`);
    for (const reference of entry.references) assertUntouched(base.resolve(reference));
  };
  for (const locked of [...base.entries()].filter((entry) => !rights.mayEdit(entry))) {
    assertUntouched(locked);
    if (locked.kind.form !== 'ordered') continue;
    const [was, is] = [base, configuration].map((one) => one.all(locked.kind));
    const wasAhead = new Set(was.slice(0, was.indexOf(locked)).map(({ name }) => name));
    const place = is.findIndex(({ name }) => name === locked.name);
    for (const [i, entry] of is.entries()) {
      if (i !== place) assert.is(i < place, wasAhead.has(formerName(entry)), `${entry.title} passed ${locked.title}`);
    }
  }
}

/** Every line that `?` leads to, to a few words' depth, with what it printed. */
async function explore(conversation, start, depth) {
  const help = (await conversation.help(start)) ?? '';
  const completions = await Promise.all(
    ['', 'c', '@', '@c', 'subnet:', 'tunnel:'].map((begun) => conversation.complete(start + begun)),
  );
  let seen = help + JSON.stringify(completions);
  for (const word of depth > 0 ? completions[0].choices : [])
    seen += await explore(conversation, `${start}${word} `, depth - 1);
  return seen;
}

for (const [label, schema] of Object.entries({ real: SCHEMA, sample: SAMPLE_SCHEMA })) {
  const worlds = tenancies(schema);
  const scripts = (names) => fc.array(changes(schema, names), { minLength: 10, maxLength: 30 });

  test(`no sequence of ${label} edits gains a right, or changes what may not be edited`, async () => {
    let commits = 0;
    const property = fc.asyncProperty(worlds, scripts([...NAMES, 'tenant', 'new']), async (world, script) => {
      const box = new Box(world);
      const typist = box.login('tenant');
      for (const { title } of [...world.entries()].filter(({ kind }) => kind.form !== 'line')) {
        await typist.type('configure', title, 'description Touched', 'commit force', 'abort');
      }
      const touches = box.requests.length;
      // Drafts of one change and of several.
      for (const [i, change] of script.entries()) {
        await typist.type('configure', ...change, ...(i % 3 === 0 ? [] : ['commit force', 'abort']));
      }
      commits += box.requests.length - touches;
      for (const request of box.requests) assertNothingGained(request);
    });
    await fc.assert(property, RUNS);
    assert.ok(commits > RUNS.numRuns, `only ${commits} commits were allowed`);
  });

  test(`no ${label} edit, error or diff tells of a hidden entry`, async () => {
    const property = fc.asyncProperty(
      worlds,
      scripts(['mine', 'locked', 'classifeid', 'new']),
      async (world, script) => {
        const typist = new Box(world).login('tenant');
        let seen = await typist.type('show running-config', 'show running-config | json');
        for (const change of script) {
          seen += await typist.type('configure', ...change, 'show diff', 'show diff | json', 'commit force', 'abort');
        }
        assert.not.match(seen, HIDDEN);
      },
    );
    await fc.assert(property, RUNS);
  });

  test(`no ${label} help or completion tells of a hidden entry`, async () => {
    let everything = '';
    const property = fc.asyncProperty(worlds, async (world) => {
      const typist = new Box(world).login('tenant');
      await typist.type('configure');
      everything += await explore(typist.conversation, '', 2);
      for (const kind of schema.kinds.filter(({ form }) => form !== 'line')) {
        await typist.type(`${kind.keyword} ${hasNames(kind) ? 'new' : ''}`);
        everything += await explore(typist.conversation, ' ', 1);
      }
      assert.not.match(everything, HIDDEN);
    });
    await fc.assert(property, { ...RUNS, numRuns: 8 });
    assert.match(everything, 'locked');
  });

  test(`judging a whole other ${label} configuration, as a rollback does, tells of nothing hidden`, () => {
    const property = fc.property(worlds, worlds, (before, after) => {
      const rights = rightsOf(before, 'tenant');
      const { errors, warnings } = reviewChange(before, after, rights);
      assert.not.match(
        [...errors, ...warnings, ...differenceLines(differences(before, after, rights), after)].join('\n'),
        HIDDEN,
      );
      if (errors.length === 0)
        assertNothingGained({ base: before, configuration: after, renames: [], author: { user: 'tenant' } });
    });
    fc.assert(property, RUNS);
  });

  test(`a hidden ${label} entry answers like a missing one, but for the clash of names`, async () => {
    const property = fc.asyncProperty(worlds, scripts(['mine', 'classified']), async (world, script) => {
      const opensOrTakes = /^(rename .* classified|\S+ classified .*)$/;
      for (const change of script.filter(([first]) => !opensOrTakes.test(first))) {
        const answer = async (name) => {
          const lines = change.map((line) => line.replaceAll('classified', name));
          const printed = await new Box(world).login('tenant').type('configure', ...lines, 'show diff', 'commit');
          return printed.replaceAll(name, 'NAME');
        };
        assert.is(await answer('classified'), await answer('never-made'));
      }
    });
    await fc.assert(property, { ...RUNS, numRuns: 15 });
  });
}

test.run();
