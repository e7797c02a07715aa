/** `capture`: packets as lines of text, as a pcap file, or as that file in base64. */
import { type CommandContext, CommandFailure, command } from '../command.ts';
import { counted, isoTime, localTime } from '../layout.ts';
import { describeHeaders, headersData } from './frames.ts';
import { pcapHeader, pcapRecord } from './pcap.ts';
import { type Request, request, WHOLE_FRAME } from './request.ts';
import { type Caught, Watch } from './watch.ts';

const LARGEST_PCAP_BYTES = 100e6;
/** What 76 characters of base64 hold (RFC 2045 section 6.8). */
const BYTES_A_LINE = 57;

function packetData({ timeUs, port, isOutgoing, wireBytes, headers }: Caught) {
  const time = isoTime(Math.floor(timeUs / 1000)).replace('Z', `${String(timeUs % 1000).padStart(3, '0')}Z`);
  return {
    kind: 'packet',
    time,
    port,
    direction: isOutgoing ? 'out' : 'in',
    wireBytes,
    ...headersData(headers),
  } as const;
}

type Item =
  | ReturnType<typeof packetData>
  | { readonly kind: 'pcap'; readonly base64: string }
  | {
      readonly kind: 'summary';
      readonly packets: number;
      readonly missed: number;
      readonly file?: string;
      readonly isFull?: boolean;
    };

/** The pieces of a pcap file, which ends when the next packet would make it too large. */
class PcapPieces {
  packets = 0;
  isFull = false;

  async *of(watch: Watch, { length = WHOLE_FRAME }: Request): AsyncGenerator<Buffer> {
    let size = 0;
    for await (const batch of watch.batches()) {
      const pieces = size === 0 ? [pcapHeader(length)] : [];
      size ||= pieces[0].length;
      for (const { timeUs, bytes, wireBytes } of batch) {
        const record = pcapRecord(timeUs, bytes.subarray(0, length), wireBytes);
        size += record.length;
        this.isFull = size > LARGEST_PCAP_BYTES;
        if (this.isFull) break;
        pieces.push(record);
        this.packets++;
      }
      yield Buffer.concat(pieces);
      if (this.isFull) return;
    }
  }
}

async function* asText(watch: Watch, { side }: Request, context: CommandContext): AsyncGenerator<Item> {
  for await (const batch of watch.batches()) {
    if (batch.length === 0) await context.print(`Capturing on the ${side.toUpperCase()}. Ctrl-C stops it.`);
    yield* batch.map(packetData);
  }
  yield { kind: 'summary', packets: watch.packets, missed: watch.missed };
}

/** Nothing else is printed, so that the output can go straight to `base64 -d`. */
async function* asBase64(watch: Watch, wanted: Request): AsyncGenerator<Item> {
  let waiting = Buffer.alloc(0);
  for await (const piece of new PcapPieces().of(watch, wanted)) {
    waiting = Buffer.concat([waiting, piece]);
    const whole = waiting.length - (waiting.length % BYTES_A_LINE);
    if (whole > 0) yield { kind: 'pcap', base64: waiting.toString('base64', 0, whole) };
    waiting = waiting.subarray(whole);
  }
  if (waiting.length > 0) yield { kind: 'pcap', base64: waiting.toString('base64') };
}

async function toFile(watch: Watch, wanted: Request, file: string, context: CommandContext): Promise<Item> {
  if (context.login.origin.way !== 'local') {
    throw new CommandFailure('Only "ashlar shell" and "ashlar exec" may write a file. Use "base64" to fetch one.');
  }
  if (wanted.base64) throw new CommandFailure('Choose "file" or "base64", not both.');
  const pcap = new PcapPieces();
  await context.appliance.machine.createFile(file, pcap.of(watch, wanted));
  return { kind: 'summary', packets: pcap.packets, missed: watch.missed, file, isFull: pcap.isFull };
}

function describe(item: Item, { configuration }: CommandContext): string | string[] {
  if (item.kind === 'pcap') return item.base64.match(/.{1,76}/g) ?? [];
  if (item.kind === 'packet') {
    const clock = `${localTime(item.time, configuration).toISOString().slice(11, 19)}${item.time.slice(19, -1)}`;
    return `${clock} ${item.port} ${item.direction.padEnd(3)} ${describeHeaders(item)}, ${item.wireBytes} bytes`;
  }
  const lines = [`${counted(item.packets, 'packet')} ${item.file ? `written to ${item.file}` : 'captured'}.`];
  if (item.isFull)
    lines.push(`The file reached its limit of ${LARGEST_PCAP_BYTES / 1e6}MB. "length" makes packets shorter.`);
  if (item.missed > 0) lines.push(`${counted(item.missed, 'frame')} came too fast to be looked at.`);
  return lines;
}

export const captureCommand = command<Request, Item>({
  words: 'capture',
  help: "Show a side's packets as they pass, or save them as a pcap file",
  area: 'diagnostics',
  sumsUp: true,
  argument: request,
  run(context, wanted) {
    const watch = new Watch(wanted, context);
    if (wanted.file !== undefined) return toFile(watch, wanted, wanted.file, context);
    return wanted.base64 ? asBase64(watch, wanted) : asText(watch, wanted, context);
  },
  render: describe,
});
