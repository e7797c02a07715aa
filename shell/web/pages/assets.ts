/** One style sheet, one script and the icon, under names that change with their text. */
import { createHash } from 'node:crypto';
import { Hono } from 'hono';
import { ASSET_FILES } from './asset-files.ts';

function filesEnding(extension: string): string[] {
  return Object.keys(ASSET_FILES)
    .filter((name) => name.endsWith(extension))
    .sort()
    .map((name) => ASSET_FILES[name]);
}

export const assets = new Hono();

function serve(extension: string, type: string, text: string): string {
  const path = `/assets/${createHash('sha256').update(text).digest('hex').slice(0, 12)}${extension}`;
  assets.get(path, (c) =>
    c.body(text, 200, { 'Content-Type': `${type}; charset=utf-8`, 'Cache-Control': 'max-age=31536000, immutable' }),
  );
  return path;
}

const scripts = filesEnding('.js').map((text) => `{\n${text}}\n`);

export const STYLE_PATH = serve('.css', 'text/css', filesEnding('.css').join('\n'));
export const SCRIPT_PATH = serve('.js', 'text/javascript', scripts.join(''));
export const LOGO_PATH = serve('.svg', 'image/svg+xml', ASSET_FILES['logo.svg']);
