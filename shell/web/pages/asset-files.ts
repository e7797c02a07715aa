/** The files of shell/web/assets. The services process reads no files, so the build puts their text in this module's place. */
import { readdirSync, readFileSync } from 'node:fs';

const FOLDER = new URL('../assets/', import.meta.url);

export const ASSET_FILES: Readonly<Record<string, string>> = Object.fromEntries(
  readdirSync(FOLDER).map((name) => [name, readFileSync(new URL(name, FOLDER), 'utf8')]),
);
