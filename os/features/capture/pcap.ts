/** The classic pcap format, little-endian, with times in microseconds. See pcap-savefile(5). */

const MAGIC = 0xa1b2c3d4;
const VERSION = { major: 2, minor: 4 };
const LINKTYPE_ETHERNET = 1;

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(values.length * 4);
  for (const [i, value] of values.entries()) bytes.writeUInt32LE(value, i * 4);
  return bytes;
}

export function pcapHeader(keptBytes: number): Buffer {
  return words(MAGIC, VERSION.major | (VERSION.minor << 16), 0, 0, keptBytes, LINKTYPE_ETHERNET);
}

export function pcapRecord(timeUs: number, kept: Buffer, wireBytes: number): Buffer {
  return Buffer.concat([words(Math.floor(timeUs / 1e6) % 2 ** 32, timeUs % 1e6, kept.length, wireBytes), kept]);
}
