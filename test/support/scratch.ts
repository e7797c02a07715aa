import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folders: string[] = [];
process.on('exit', () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** An empty folder that is removed when the test's process ends. */
export function scratchFolder(): string {
  folders.push(mkdtempSync(join(tmpdir(), 'ashlar-test-')));
  return folders[folders.length - 1];
}
