// What a file in targets/ exports, and the oracles that several share.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { UNPRINTABLE } from '../../../os/config/plain-text.ts';

export interface Target {
  readonly seeds: readonly (Buffer | string)[];
  /** It is changed by words and lines, more than by bytes. */
  readonly isText?: boolean;
  /** In bytes. 4,096 unless given. */
  readonly longest?: number;
  /** Throws if an oracle fails. The input is its own to change. */
  run(input: Buffer): void | Promise<void>;
  end?(): Promise<void>;
}

const separatorOf = (isText) => Buffer.from(isText ? '\n' : '<next>');

/** The lines of a text, or the messages of a binary input. */
export function splitParts(bytes, isText = false) {
  const separator = separatorOf(isText);
  const parts = [];
  let start = 0;
  for (let end = bytes.indexOf(separator); end >= 0; end = bytes.indexOf(separator, start)) {
    parts.push(bytes.subarray(start, end));
    start = end + separator.length;
  }
  return [...parts, bytes.subarray(start)];
}

export function joinParts(parts, isText = false) {
  const separator = separatorOf(isText);
  return Buffer.concat(parts.flatMap((part) => [separator, Buffer.from(part)]).slice(1));
}

export function inPieces(bytes, size) {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) => bytes.subarray(n * size, (n + 1) * size));
}

export function projectFile(path) {
  return readFileSync(new URL(`../../../${path}`, import.meta.url), 'utf8');
}

export function assertPrintable(text) {
  assert.doesNotMatch(text.replaceAll('\n', ''), UNPRINTABLE, 'a terminal would act on this');
}

/** Gives nothing if the work throws one of the documented kinds of error. */
export async function unlessRefused(work, ...kinds) {
  try {
    return await work();
  } catch (error) {
    if (!kinds.some((kind) => error instanceof kind)) throw error;
    assert.notEqual(error.message, '');
    return undefined;
  }
}
