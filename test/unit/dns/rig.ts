// The relay on loopback, between clients and name servers that the test plays. Their messages follow RFC 1035
// section 4.1, and are built and read without the relay's own code.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Listener } from '../../../os/services/dns/listener.ts';
import { Relay } from '../../../os/services/dns/relay.ts';
import { parseIpv4 } from '../../../os/wire/address.ts';

export const [A, NS, CNAME, SOA, PTR, TXT, AAAA, OPT] = [1, 2, 5, 6, 12, 16, 28, 41];
export const [QR, AA, TC, RD, AD, CD] = [0x8000, 0x400, 0x200, 0x100, 0x20, 0x10];
export const DO = 0x8000;

const u16 = (value) => [value >>> 8, value & 255];
const u32 = (value) => [...u16(value >>> 16), ...u16(value & 0xffff)];

export const labels = (name) => [...name.split('.').flatMap((label) => [label.length, ...Buffer.from(label)]), 0];
/** A record for the name in the question. */
export const record = (type, ttl, data) => [0xc0, 12, ...u16(type), 0, 1, ...u32(ttl), ...u16(data.length), ...data];
export const soa = (ttl, minimum) => record(SOA, ttl, [0, 0, ...Array(16).fill(0), ...u32(minimum)]);
export const opt = (size, flags = 0, data = []) => [
  0,
  ...u16(OPT),
  ...u16(size),
  ...u32(flags),
  ...u16(data.length),
  ...data,
];

export function message({ id = 7, flags = RD, name, type = A, answers = [], authorities = [], additions = [] }) {
  const counts = [1, answers.length, authorities.length, additions.length].flatMap(u16);
  const records = [...answers, ...authorities, ...additions].flat();
  return Buffer.from([...u16(id), ...u16(flags), ...counts, ...labels(name), ...u16(type), 0, 1, ...records]);
}

export function parse(bytes) {
  const parts = [];
  const hasQuestion = bytes[5] === 1;
  let at = 12;
  for (; hasQuestion && bytes[at] > 0; at += bytes[at] + 1)
    parts.push(bytes.toString('latin1', at + 1, at + 1 + bytes[at]));
  const type = hasQuestion ? bytes.readUInt16BE(at + 1) : 0;
  const records = [];
  for (at += 5; at < bytes.length; at += 10 + bytes.readUInt16BE(at + 8)) {
    at += bytes[at] === 0 ? 1 : 2;
    const data = [...bytes.subarray(at + 10, at + 10 + bytes.readUInt16BE(at + 8))];
    records.push({
      type: bytes.readUInt16BE(at),
      size: bytes.readUInt16BE(at + 2),
      ttl: bytes.readUInt32BE(at + 4),
      data,
    });
  }
  if (records.length !== bytes[7] + bytes[9] + bytes[11]) throw new Error('the counts of records are wrong');
  const flags = bytes.readUInt16BE(2);
  return {
    ...{ id: bytes.readUInt16BE(0), flags, code: flags & 15, name: parts.join('.'), type },
    records: records.filter((one) => one.type !== OPT),
    edns: records.find((one) => one.type === OPT),
  };
}

export const withLength = (bytes) => Buffer.from([...u16(bytes.length), ...bytes]);
export const WWW = { answers: [record(A, 300, [198, 51, 100, 80])] };

/** `answer` returns the fields of a response, a list of them, or nothing. */
class NameServer {
  queries = [];
  answer = (_query) => WWW;

  async listen(address, port) {
    this.tcp = createServer((socket) => {
      socket.on('error', () => {});
      socket.on('data', (bytes) =>
        this.#take(bytes.subarray(2), { way: 'tcp' }, (out) => socket.write(withLength(out))),
      );
    });
    await once(this.tcp.listen(port, address), 'listening');
    this.udp = createSocket('udp4', (bytes, from) => {
      this.#take(bytes, { way: 'udp', port: from.port }, (out) => this.udp.send(out, from.port, from.address));
    });
    await once(this.udp.bind(this.tcp.address().port, address), 'listening');
    return this.udp.address().port;
  }

  async #take(bytes, origin, send) {
    const query = { ...parse(bytes), ...origin };
    const { id, name, type } = query;
    this.queries.push(query);
    for (const fields of [(await this.answer(query)) ?? []].flat()) {
      send(fields.bytes ?? message({ id, name, type, ...fields, flags: QR | (fields.flags ?? 0) }));
    }
  }
}

class Rig {
  servers = [new NameServer(), new NameServer()];
  /** Added to the relay's clock. */
  skippedMs = 0;
  admits = true;

  async start() {
    // Addresses of this process's own, so that no other test's port is in the way.
    const own = (last) => `127.${1 + ((process.pid >> 8) % 250)}.${process.pid & 255}.${last}`;
    const upstreamPort = await this.servers[1].listen(own(2), await this.servers[0].listen(own(1), 0));
    this.addresses = [own(1), own(2)].map(parseIpv4);
    this.relay = new Relay(upstreamPort, () => performance.now() + this.skippedMs);
    this.relay.configure({ servers: this.addresses, names: [] });
    this.listener = new Listener(this.relay, () => this.admits);
    this.host = own(3);
    this.port = await this.listener.open({ address: this.host, port: 0 });
  }

  /** Sends each datagram, and resolves to the first reply. */
  async send(...datagrams) {
    const socket = createSocket('udp4');
    for (const bytes of datagrams) socket.send(bytes, this.port, this.host);
    const [reply] = await once(socket, 'message', { signal: AbortSignal.timeout(20_000) }).finally(() =>
      socket.close(),
    );
    return parse(reply);
  }

  ask(name, fields) {
    return this.send(message({ name, ...fields }));
  }

  connect() {
    return connect({ port: this.port, host: this.host, noDelay: true }).on('error', () => {});
  }

  /** Writes the pieces one by one, ends, and resolves to every reply. */
  async stream(...pieces) {
    const socket = this.connect();
    const chunks = [];
    socket.on('data', (chunk) => chunks.push(chunk));
    const closed = new Promise((resolve) => socket.on('close', resolve));
    for (const piece of pieces) await new Promise((written) => socket.write(piece, () => setTimeout(written, 5)));
    socket.end();
    await closed;
    const replies = [];
    for (let all = Buffer.concat(chunks); all.length > 0; all = all.subarray(2 + all.readUInt16BE())) {
      replies.push(parse(all.subarray(2, 2 + all.readUInt16BE())));
    }
    return replies;
  }
}

export function withRelay(use) {
  return async () => {
    const rig = new Rig();
    await rig.start();
    try {
      await use(rig, ...rig.servers);
    } finally {
      rig.listener.close();
      for (const { tcp, udp } of rig.servers) for (const socket of [tcp, udp]) socket.unref();
    }
  };
}
