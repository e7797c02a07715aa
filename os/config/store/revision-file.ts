/**
 * One revision on disk: a checksum, a header and the configuration. The first two are comments, so the file is also a
 * configuration that `ashlar check`, `restore` and `--config` read.
 */
import { createHash } from 'node:crypto';

export type Cause = 'start' | 'commit' | 'rollback' | 'restore' | 'setup' | 'undo' | 'factory-reset';

export interface RevisionHeader {
  /** ISO 8601, in UTC. */
  readonly time: string;
  readonly user: string;
  /** The level of the author's own entry at the time, which decides who may see the name. */
  readonly userLevel?: number;
  /** Such as "local" or "ssh 192.0.2.2". */
  readonly from: string;
  readonly cause: Cause;
  /** Present while it awaits `confirm`: the revision to go back to. */
  readonly undoTo?: number;
}

export interface Revision extends RevisionHeader {
  readonly number: number;
}

const LAYOUT = /^! sha256 ([0-9a-f]{64})\n! (\{[^\n]*\})\n/;
const CHECKSUM_LINE_LENGTH = '! sha256 \n'.length + 64;

function checksum(body: string): string {
  return createHash('sha256').update(body).digest('hex');
}

export function encodeRevision(header: RevisionHeader, text: string): string {
  const body = `! ${JSON.stringify(header)}\n${text}`;
  return `! sha256 ${checksum(body)}\n${body}`;
}

/** From the start of a file alone, and so unchecked. */
export function decodeHeader(start: string): RevisionHeader | undefined {
  try {
    return JSON.parse(LAYOUT.exec(start)?.[2] ?? '');
  } catch {
    return undefined;
  }
}

/** Nothing for a file that is damaged. */
export function decodeRevision(content: string): { header: RevisionHeader; text: string } | undefined {
  const parts = LAYOUT.exec(content);
  if (!parts || parts[1] !== checksum(content.slice(CHECKSUM_LINE_LENGTH))) return undefined;
  const header = decodeHeader(content);
  return header && { header, text: content.slice(parts[0].length) };
}
