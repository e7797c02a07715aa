/** The version of the state folder's layout, and the steps from each older one to the next. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { StoreError, writeDurably } from './durable.ts';

/** A power cut may stop a step anywhere, so it must be safe to run again. */
export type Migration = (folder: string) => Promise<void>;

/** The first takes format 1 to format 2. Each new one comes with a folder in test/unit/store/formats. */
const MIGRATIONS: readonly Migration[] = [];

const FORMAT_FILE = 'format';

/** Absent until the first revision is stored. */
export async function readFormat(folder: string): Promise<number | undefined> {
  const text = await readFile(join(folder, FORMAT_FILE), 'utf8').catch(() => '');
  const digits = /^ashlar-state ([1-9]\d*)\s*$/.exec(text)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

export function writeFormat(folder: string, format = MIGRATIONS.length + 1): Promise<void> {
  return writeDurably(join(folder, FORMAT_FILE), `ashlar-state ${format}\n`);
}

export async function migrate(folder: string, migrations = MIGRATIONS): Promise<void> {
  const newest = migrations.length + 1;
  const found = (await readFormat(folder)) ?? newest;
  if (found > newest) {
    throw new StoreError(
      `${folder} was written by a newer Ashlar (format ${found}; this one reads up to ${newest}). ` +
        'Run that version, or start on an empty --state folder with --config and a saved configuration.',
    );
  }
  for (let format = found; format < newest; format++) {
    await migrations[format - 1](folder);
    await writeFormat(folder, format + 1);
  }
}
