import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';

test('docs/commands.md is what the declarations give; "npm run docs" makes it so', () => {
  const made = execFileSync(process.execPath, ['--import', 'tsx', 'images/host/command-reference.ts'], {
    encoding: 'utf8',
  });
  assert.fixture(readFileSync('docs/commands.md', 'utf8'), made);
});

test.run();
