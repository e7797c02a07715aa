/**
 * A configuration that someone has put on the FAT partition. It is stored as a revision first and renamed second, both
 * before the daemon starts. A power cut between the two only makes the next boot store the same again.
 */

import { createHash } from 'node:crypto';
import { readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { sameConfiguration } from '../../config/changes.ts';
import type { Configuration } from '../../config/configuration.ts';
import { plainText } from '../../config/plain-text.ts';
import { CUT_SHORT, describeFileProblem, LARGEST_FILE_BYTES, readConfiguration } from '../../config/reader.ts';
import { syncFolder } from '../../config/store/durable.ts';
import * as is from '../../config/store/shape.ts';
import { StateFile } from '../../config/store/state-file.ts';
import { proved } from '../../features/analysis/file-problems.ts';
import { SCHEMA } from '../../features/features.ts';
import type { News } from './news.ts';
import { absentIn } from './port-plan.ts';

const USED = 'ashlar-used.cfg';
const NOTE = 'ashlar-refused.txt';
/**
 * Notepad and TextEdit add endings of their own, and Explorer hides them. A Mac's `._ashlar.cfg` does not match. Those
 * of word processors do, so that their authors are told.
 */
const DROPPED = /^ashlar(\.(cfg|conf|txt|rtf|docx?|odt))+$/i;
const MISNAMED = /^(?!\.|ashlar-used\.cfg$).*\.cfg(\.txt)?$/i;

export interface DropSite {
  readonly bootFolder: string;
  readonly stateFolder: string;
  /** False while the state folder is in memory. Then the file stays, and is used at every boot. */
  readonly isDurable: boolean;
  readonly nics: readonly string[];
  /** Stores the configuration, and gives its revision. */
  store(configuration: Configuration, name: string): Promise<number>;
}

/** Its reasons, one a line. */
class Refusal extends Error {}

/** With a byte-order mark and CR LF, for every Notepad. A note that is already there is not written again. */
async function leaveNote(folder: string, names: readonly string[], reasons: string): Promise<void> {
  const lines = [
    `Ashlar did not use ${names.join(' or ')}, and has kept its earlier configuration.`,
    '',
    ...reasons.split('\n'),
    '',
    'Put that right, and start the box again.',
  ];
  const [path, note] = [join(folder, NOTE), `\ufeff${lines.map((line) => `${plainText(line)}\r\n`).join('')}`];
  if (note === (await readFile(path, 'utf8').catch(() => ''))) return;
  await writeFile(path, note, { flush: true });
  await syncFolder(folder);
}

async function readDropped(path: string) {
  const stats = await stat(path);
  if (!stats.isFile()) throw new Refusal('It is a folder. Save it as plain text, in one file.');
  if (stats.size > LARGEST_FILE_BYTES)
    throw new Refusal('The file is larger than 16 MB, the limit for a configuration.');
  const bytes = await readFile(path);
  return { bytes, identity: `${createHash('sha256').update(bytes).digest('hex')} ${stats.mtimeMs}` };
}

async function interpret(bytes: Uint8Array) {
  const { configuration, problems, isCutShort } = await proved(await readConfiguration(SCHEMA, bytes));
  if (isCutShort) throw new Refusal(CUT_SHORT);
  const lines = (severity: string) => problems.filter((each) => each.severity === severity).map(describeFileProblem);
  if (!configuration) throw new Refusal(lines('error').join('\n'));
  // This is also what a stick that was pulled out too early holds.
  if (sameConfiguration(configuration, SCHEMA.empty)) throw new Refusal('The file is empty, or has no settings.');
  return { configuration, warnings: lines('warning') };
}

/** Resolves to whether the disk let it. */
async function putAside(folder: string, name: string): Promise<boolean> {
  try {
    await rename(join(folder, name), join(folder, USED));
    for (const stale of [NOTE, `._${name}`]) await rm(join(folder, stale), { force: true });
    await syncFolder(folder);
    return true;
  } catch {
    return false;
  }
}

async function useFile(site: DropSite, name: string): Promise<News[]> {
  const { bytes, identity } = await readDropped(join(site.bootFolder, name));
  // A file that could not be renamed must not undo, at each boot, what has been committed since.
  const format = { name: 'used', version: 1, shape: is.text };
  const stuck = new StateFile<string>(join(site.stateFolder, 'used-file.json'), format, () => {});
  if (stuck.read() === identity) return [];
  const { configuration, warnings } = await interpret(bytes);
  const revision = await site.store(configuration, name);
  const absent = absentIn(configuration, site.nics);
  if (absent.length > 0) warnings.push(`This box has no ${absent.join(' or ')}, so it keeps its own ports.`);
  const isPutAside = site.isDurable && (await putAside(site.bootFolder, name));
  if (!isPutAside) await stuck.write(identity);
  const outcome = `${name} is in force as revision ${revision}, and ${isPutAside ? `is now ${USED}` : 'stays on the disk'}`;
  return [outcome, ...warnings.map((warning) => `${name}: ${warning}`)].map((text) => ({ text }));
}

/** Never rejects: whatever is on the partition, the box boots. */
export async function useDroppedFile(site: DropSite): Promise<News[]> {
  const all = await readdir(site.bootFolder).catch(() => []);
  const names = all.filter((name) => DROPPED.test(name)).sort();
  if (names.length === 0) {
    const misnamed = all.find((name) => MISNAMED.test(name));
    return misnamed ? [{ text: `${misnamed} is not used. To have it used at the next boot, name it ashlar.cfg` }] : [];
  }
  try {
    if (names.length > 1) throw new Refusal('There is more than one configuration. Remove all but the one you mean.');
    return await useFile(site, names[0]);
  } catch (error) {
    const { message } = error as Error;
    const reasons = error instanceof Refusal ? message : `It could not be read or stored: ${message}`;
    await leaveNote(site.bootFolder, names, reasons).catch(() => {});
    return [{ isAlert: true, text: `${names.join(' or ')} was not used: ${reasons.split('\n')[0]}` }];
  }
}
