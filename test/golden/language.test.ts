import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { replayDialogue, replayFile } from '../support/golden.ts';

for (const [folder, replay] of Object.entries({ files: replayFile, dialogues: replayDialogue })) {
  for (const name of readdirSync(new URL(folder, import.meta.url))) {
    test(`${folder}: ${name.replace('.txt', '').replaceAll('-', ' ')}`, async () => {
      const golden = readFileSync(new URL(`${folder}/${name}`, import.meta.url), 'utf8');
      assert.fixture(await replay(golden), golden);
    });
  }
}

test.run();
