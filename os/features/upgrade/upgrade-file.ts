/**
 * ashlar.upgrade: a heading of fixed size, then a slot's archive. The heading is three lines: the format, a manifest
 * that holds the archive's checksum, and an Ed25519 signature of those two.
 */
import { type KeyObject, sign, verify } from 'node:crypto';
import { CommandFailure } from '../command.ts';
import type { Release } from './slot.ts';

export const HEADING_BYTES = 1024;
const FORMAT = 1;

export interface Manifest extends Release {
  readonly sizeBytes: number;
  readonly sha256: string;
}

export function signedHeading(manifest: Manifest, key: KeyObject): Buffer {
  const signed = `ashlar-upgrade ${FORMAT}\n${JSON.stringify(manifest)}\n`;
  const heading = Buffer.alloc(HEADING_BYTES);
  heading.write(`${signed}${sign(null, Buffer.from(signed), key).toString('base64')}\n`);
  return heading;
}

/** Nothing of the manifest is read before its signature is known to be good. */
export function readHeading(heading: Buffer, publicKey: string): Manifest {
  const [first, manifest, signature = ''] = heading.toString('latin1').split('\n');
  const format = /^ashlar-upgrade (\d{1,9})$/.exec(first)?.[1];
  if (!format) throw new CommandFailure('This is not an upgrade file. "ashlar image" makes one, named ashlar.upgrade.');
  if (Number(format) !== FORMAT) {
    throw new CommandFailure(`This upgrade file has format ${format}. Upgrade to a version in between first.`);
  }
  if (!verify(null, Buffer.from(`${first}\n${manifest}\n`, 'latin1'), publicKey, Buffer.from(signature, 'base64'))) {
    throw new CommandFailure(
      "The upgrade file is not signed with this appliance's key. Build it with the key that its image was built with.",
    );
  }
  return JSON.parse(manifest);
}
