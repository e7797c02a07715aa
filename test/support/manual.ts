// README.md and docs/, as pages with fenced blocks, links and anchors.
import { readdirSync, readFileSync } from 'node:fs';

const FENCE = /^( *)(```+|~~~+)(.*)\n([\s\S]*?)^ *\2$/gm;

export const ROOT = new URL('../../', import.meta.url);

/** As GitHub makes them from headings. */
function anchorsOf(prose) {
  const anchors = [];
  for (const [, heading] of prose.matchAll(/^#+ (.*)$/gm)) {
    const slug = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let n = 1; anchors.includes(anchor); n++) anchor = `${slug}-${n}`;
    anchors.push(anchor);
  }
  return anchors;
}

export function readPage(path, text = readFileSync(new URL(path, ROOT), 'utf8')) {
  const blocks = [...text.matchAll(FENCE)].map(({ 1: indent, 3: marker, 4: body, index }) => {
    const [kind, ...words] = marker.trim().split(/\s+/);
    const place = `${path}:${text.slice(0, index).split('\n').length}`;
    return { kind, words, place, body: body.replace(new RegExp(`^${indent}`, 'gm'), '') };
  });
  const prose = text.replace(FENCE, '');
  const links = [...prose.replace(/`[^`\n]*`/g, '').matchAll(/\]\(([^)\s]+)\)|\b(?:src|href)="([^"]+)"/g)];
  return { path, blocks, prose, anchors: anchorsOf(prose), links: links.map((link) => link[1] ?? link[2]) };
}

export const PAGES = ['README.md', ...readdirSync(new URL('docs', ROOT)).map((name) => `docs/${name}`)]
  .filter((path) => path.endsWith('.md'))
  .map((path) => readPage(path));

export function blocksMarked(kind) {
  return PAGES.flatMap(({ blocks }) => blocks).filter((block) => block.kind === kind);
}

/** Each line that `prompt` begins, with what is shown under it. */
export function exchangesOf(body, prompt) {
  const exchanges = [];
  for (const line of body.trimEnd().split('\n')) {
    const [shownPrompt] = prompt.exec(line) ?? [];
    if (shownPrompt)
      exchanges.push({ prompt: shownPrompt.trimEnd(), typed: line.slice(shownPrompt.length), shown: [] });
    else if (exchanges.length > 0) exchanges.at(-1).shown.push(line);
    else throw new Error(`a dialogue must begin with a prompt, not with ${JSON.stringify(line)}`);
  }
  return exchanges;
}

/** `...` in the shown lines stands for any text. */
export function isShownBy(shown, printed) {
  const tidy = (text) => text.replace(/[ \r]+$/gm, '').trim();
  const pieces = tidy(shown.join('\n')).split('...');
  const escaped = pieces.map((piece) => piece.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return new RegExp(`^${escaped.join('.*')}$`, 's').test(tidy(printed));
}
