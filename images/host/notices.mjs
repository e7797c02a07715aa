// A bundle leaves its packages' licence files behind, so they are gathered beside it.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

function noticeOf(folder) {
  const { name, version, license = 'See its files' } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const files = readdirSync(folder).filter((file) => /^licen[cs]e/i.test(file));
  const texts = files.map((file) => readFileSync(join(folder, file), 'utf8').trim());
  return `==> ${name} ${version}\n\n${texts.join('\n\n') || `Licence: ${license}`}\n`;
}

/** Writes dist/NAME.licences.txt. The image's list of contents is made from its `==>` lines. */
export function writeNotices(root, name, { inputs }) {
  const folders = Object.keys(inputs).flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  const notices = new Set([...new Set(folders)].map((folder) => noticeOf(join(root, folder))));
  writeFileSync(join(root, 'dist', `${name}.licences.txt`), [...notices].sort().join('\n'));
}
