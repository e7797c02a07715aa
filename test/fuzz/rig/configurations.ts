// The oracles for a configuration's text, wherever it came from.
import assert from 'node:assert/strict';
import { printConfiguration } from '../../../os/config/printer.ts';
import { describeFileProblem, readConfiguration } from '../../../os/config/reader.ts';
import { SCHEMA } from '../../../os/features/features.ts';
import { assertPrintable } from './target.ts';

export async function assertAccepted(text) {
  const { configuration, problems } = await readConfiguration(SCHEMA, text);
  assert.ok(configuration, `what was printed is refused: ${problems.map(describeFileProblem).join('\n')}`);
  return configuration;
}

export async function assertReadsBack(configuration) {
  const printed = printConfiguration(configuration);
  assertPrintable(printed);
  assert.equal(printConfiguration(await assertAccepted(printed)), printed);
}

/** For each kind, an entry with each example of its settings, four settings at a time. */
export function exampleEntries() {
  return SCHEMA.kinds.flatMap((kind) => {
    const settings = SCHEMA.settingsOf(kind);
    return settings.flatMap((_, first) =>
      first % 4 > 0
        ? []
        : [0, -1].map((example) => ({
            kind,
            values: settings.slice(first, first + 4).map(({ keyword, type }) => [keyword, type.examples.at(example)]),
          })),
    );
  });
}

export function entryText({ kind, values }) {
  const lines = values.map((words) => words.join(' '));
  if (kind.form === 'line') return `${lines.join('\n')}\n`;
  return `${kind.keyword}${kind.form === 'singleton' ? '' : ' first'}\n ${lines.join('\n ')}\n!\n`;
}
