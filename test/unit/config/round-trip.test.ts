import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { changesBetween } from '../../../os/config/changes.ts';
import { printConfiguration } from '../../../os/config/printer.ts';
import { readConfiguration } from '../../../os/config/reader.ts';
import { Scanner } from '../../../os/config/scanner.ts';
import { text } from '../../../os/config/values/text.ts';
import { compileRules, SCHEMA } from '../../../os/features/features.ts';
import { configurations } from '../../support/random-configurations.ts';
import { SAMPLE_SCHEMA } from '../../support/sample-features.ts';
import { Box, configurationOf } from '../../support/shell.ts';

const RUNS = { seed: 4, numRuns: 100, endOnFailure: true };

/** By the values themselves, so that a printer which drops something cannot hide it. */
function contents(configuration) {
  return configuration.schema.kinds.map((kind) => {
    const entries = configuration.all(kind).map(({ name, values }) => ({
      name,
      values: Object.fromEntries([...values].map(([setting, value]) => [setting.keyword, value])),
    }));
    return kind.form === 'ordered' ? entries : entries.sort((a, b) => (a.name < b.name ? -1 : 1));
  });
}

for (const [label, schema] of Object.entries({ real: SCHEMA, sample: SAMPLE_SCHEMA })) {
  test(`every example of a ${label} setting reads whole, and its canonical text gives the same value`, () => {
    for (const { keyword, type } of schema.kinds.flatMap((kind) => schema.settingsOf(kind))) {
      assert.ok(type.examples.length > 0, `${keyword} has no examples`);
      for (const example of type.examples) {
        const scanner = new Scanner(example);
        assert.not.throws(() => type.read(new Scanner(example)), `"${keyword} ${example}" is refused`);
        const value = type.read(scanner);
        assert.ok(scanner.atEnd, `${keyword} ${example}`);
        if (value !== undefined)
          assert.equal(type.read(new Scanner(type.print(value))), value, `${keyword} ${example}`);
      }
    }
  });

  test(`a random ${label} configuration is the same after printing and reading`, async () => {
    let entries = 0;
    const property = fc.asyncProperty(configurations(schema), async (configuration) => {
      entries += changesBetween(schema.empty, configuration).length;
      const printed = printConfiguration(configuration);
      const again = await configurationOf(printed, schema);
      assert.equal(contents(again), contents(configuration));
      assert.is(printConfiguration(again), printed);
    });
    await fc.assert(property, RUNS);
    assert.ok(entries > 5 * RUNS.numRuns, `the configurations held only ${entries} entries`);
  });

  test(`typing a random ${label} configuration at the shell gives the same one`, async () => {
    const property = fc.asyncProperty(configurations(schema), async (configuration) => {
      const printed = await new Box(configuration).login().type('show running-config');
      const box = new Box(schema.empty);
      const typist = box.login();
      await typist.type('configure terminal', printed);
      assert.equal(typist.failures, []);
      assert.equal(contents(box.running), contents(configuration));
    });
    await fc.assert(property, RUNS);
  });

  test(`a damaged ${label} file is read or refused, and never throws`, async () => {
    const damage = fc.tuple(fc.nat(), fc.nat(3), fc.string({ unit: 'binary', maxLength: 3 }));
    const property = fc.asyncProperty(configurations(schema), fc.array(damage), async (configuration, cuts) => {
      const damaged = cuts.reduce((file, [at, length, filler]) => {
        const start = at % file.length;
        return file.slice(0, start) + filler + file.slice(start + length);
      }, printConfiguration(configuration));
      const reading = await readConfiguration(schema, damaged);
      assert.is(
        reading.configuration === undefined,
        reading.problems.some(({ severity }) => severity === 'error'),
      );
    });
    await fc.assert(property, RUNS);
  });
}

test('every valid configuration compiles to rules that can cross to the packet thread', () => {
  const property = fc.property(configurations(SCHEMA), (configuration) => {
    const rules = compileRules(configuration);
    assert.equal(structuredClone(rules), rules);
  });
  fc.assert(property, RUNS);
});

test('any printable text survives printing and reading', () => {
  const unit = fc.oneof(
    fc.constantFrom(' ', '"', '\\', '?', '!', '\u00a0'),
    fc.string({ unit: 'grapheme', maxLength: 1 }),
  );
  const property = fc.property(fc.string({ unit }), (value) => text.read(new Scanner(text.print(value))) === value);
  fc.assert(property, { seed: 4, numRuns: 2000 });
});

test.run();
