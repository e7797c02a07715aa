/** The disk image, written as a plain file: no loop device and no root are needed. */
import { closeSync, ftruncateSync, openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { SECTOR_BYTES, STATUS_OFFSET, statusSector } from '../../os/features/upgrade/slot.ts';
import type { Base } from './base.ts';
import { place, tool } from './tools.ts';

const MIB = 2 ** 20;
const [FAT16, LINUX, PLAIN_DATA] = [0x0e, 0x83, 0xda];

/** Firmware boots from any FAT partition, while Windows and macOS hide one that has the EFI type. */
export const PARTITIONS = {
  fat: { type: FAT16, offset: MIB, bytes: 127 * MIB },
  a: { type: PLAIN_DATA, offset: 128 * MIB, bytes: 128 * MIB },
  b: { type: PLAIN_DATA, offset: 256 * MIB, bytes: 128 * MIB },
  state: { type: LINUX, offset: 384 * MIB, bytes: 128 * MIB },
} as const;

export const SIGNATURE_OFFSET = 440;
/** The init replaces it at the first boot. */
const FACTORY_SIGNATURE = 0xa541a500;
const TABLE_OFFSET = 446;
const ENTRY_BYTES = 16;
const ACTIVE = 0x80;
const [HEADS, SECTORS_A_TRACK] = [255, 63];
/** As grub-install does, two NOPs here make GRUB doubt a BIOS that calls the stick a floppy. */
const DRIVE_CHECK_OFFSET = 0x66;

/** Some BIOSes work out the disk's geometry from these. */
function cylinderHeadSector(sector: number): number[] {
  const track = Math.floor(sector / SECTORS_A_TRACK);
  const cylinder = Math.floor(track / HEADS);
  return [track % HEADS, ((cylinder >> 2) & 0xc0) | ((sector % SECTORS_A_TRACK) + 1), cylinder & 0xff];
}

function masterBootRecord(base: Base): Buffer {
  const record = readFileSync(base.bootSector).fill(0, SIGNATURE_OFFSET, TABLE_OFFSET + 4 * ENTRY_BYTES);
  record.writeUInt16LE(0x9090, DRIVE_CHECK_OFFSET);
  record.writeUInt32LE(FACTORY_SIGNATURE, SIGNATURE_OFFSET);
  for (const [index, { type, offset, bytes }] of Object.values(PARTITIONS).entries()) {
    const [first, count] = [offset / SECTOR_BYTES, bytes / SECTOR_BYTES];
    const entry = record.subarray(TABLE_OFFSET + index * ENTRY_BYTES);
    entry.set([index === 0 ? ACTIVE : 0, ...cylinderHeadSector(first), type, ...cylinderHeadSector(first + count - 1)]);
    entry.writeUInt32LE(first, 8);
    entry.writeUInt32LE(count, 12);
  }
  return record;
}

async function formatFat(disk: string, sources: string, base: Base, work: string): Promise<void> {
  const { offset, bytes } = PARTITIONS.fat;
  const partition = ['-i', `${disk}@@${offset}`];
  const size = ['-T', `${bytes / SECTOR_BYTES}`, '-H', `${offset / SECTOR_BYTES}`];
  await tool(['mformat', ...partition, ...size, '-h', `${HEADS}`, '-s', `${SECTORS_A_TRACK}`, '-v', 'ASHLAR', '::']);
  place(base.uefiLoader, join(work, 'EFI/BOOT/BOOTX64.EFI'));
  await tool(['mcopy', ...partition, '-s', join(work, 'EFI'), join(sources, 'images/boot/README.txt'), '::']);
}

/** Blocks of 1 KiB give the file system a spare superblock. All is laid out now, so the first boot writes little. */
async function formatState(disk: string): Promise<void> {
  const { offset, bytes } = PARTITIONS.state;
  const options = `offset=${offset},nodiscard,lazy_itable_init=0,root_owner=0:0`;
  const kind = ['-t', 'ext4', '-b', '1024', '-N', '4096', '-m', '0', '-L', 'ashlar-state'];
  await tool(['mke2fs', '-q', '-F', ...kind, '-E', options, disk, `${bytes / 1024}k`]);
}

export async function makeDisk(disk: string, system: Buffer, sources: string, base: Base, work: string): Promise<void> {
  if (system.length > PARTITIONS.a.bytes) throw new Error('the system has grown too large for a slot.');
  const file = openSync(disk, 'w');
  const put = (bytes: Buffer, offset: number) => writeSync(file, bytes, 0, bytes.length, offset);
  try {
    ftruncateSync(file, PARTITIONS.state.offset + PARTITIONS.state.bytes);
    put(masterBootRecord(base), 0);
    put(readFileSync(base.biosLoader), SECTOR_BYTES);
    put(system, PARTITIONS.a.offset);
    // The archive's first member, which says "empty", spares GRUB an error at every boot.
    put(system.subarray(0, STATUS_OFFSET + SECTOR_BYTES), PARTITIONS.b.offset);
    put(statusSector({ state: 'good', rank: 1 }), PARTITIONS.a.offset + STATUS_OFFSET);
  } finally {
    closeSync(file);
  }
  await formatFat(disk, sources, base, work);
  await formatState(disk);
}
