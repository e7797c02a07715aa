// Builds frames from the RFCs, with none of the product's code.
export const TCP = 6;
export const UDP = 17;
export const ICMP = 1;
export const ICMPV6 = 58;
export const GRE = 47;
export const [FIN, SYN, RST, PSH, ACK, URG] = [1, 2, 4, 8, 16, 32];

export const words = (...values) => Buffer.from(values.flatMap((value) => [(value >>> 8) & 255, value & 255]));
export const macBytes = (mac) => Buffer.from(mac.replaceAll(':', ''), 'hex');

/** IPv6 addresses are written with one `::`. */
export function addressBytes(address) {
  if (!address.includes(':')) return Buffer.from(address.split('.').map(Number));
  const [head, tail] = address.split('::').map((half) => half.split(':').map((group) => Number.parseInt(group, 16)));
  return words(...head, ...new Array(8 - head.length - tail.length).fill(0), ...tail);
}

/** RFC 1071. */
export function checksum(...parts) {
  const bytes = Buffer.concat([...parts, Buffer.alloc(1)]);
  let sum = 0;
  for (let at = 0; at + 1 < bytes.length; at += 2) sum += bytes.readUInt16BE(at);
  return 0xffff - (sum % 0xffff || 0xffff);
}

function transportOf(packet, addresses) {
  const { protocol, sourcePort = 0, targetPort = 0, payload = Buffer.alloc(18), sequence = 0, ack = 0 } = packet;
  const sealed = (at, header, hasPseudoHeader = true) => {
    const bytes = Buffer.concat([header, payload]);
    const sum = checksum(hasPseudoHeader ? Buffer.concat([addresses, words(protocol, bytes.length)]) : words(), bytes);
    bytes.writeUInt16BE(protocol === UDP ? (packet.noChecksum ? 0 : sum || 0xffff) : sum, at);
    return bytes;
  };
  if (protocol === UDP) return sealed(6, words(sourcePort, targetPort, packet.udpLength ?? 8 + payload.length, 0));
  if (protocol === TCP) {
    const control = ((packet.tcpWords ?? 5) << 12) | (packet.flags ?? ACK);
    return sealed(16, words(sourcePort, targetPort, sequence >>> 16, sequence, ack >>> 16, ack, control, 0xffff, 0, 0));
  }
  if (protocol !== ICMP && protocol !== ICMPV6) return payload;
  const type = protocol === ICMP ? (packet.isReply ? 0 : 8) : packet.isReply ? 129 : 128;
  return sealed(
    2,
    words(((packet.icmpType ?? type) << 8) | (packet.icmpCode ?? 0), 0, sourcePort, 1),
    protocol === ICMPV6,
  );
}

function ipOf(packet) {
  const { protocol, ttl = 64, options = words(), fragment = 0x4000, lengthError = 0 } = packet;
  const addresses = Buffer.concat([addressBytes(packet.source), addressBytes(packet.target)]);
  const transport = transportOf(packet, addresses);
  if (addresses.length === 32) {
    // RFC 8200 section 4.6: a destination options header that holds only padding.
    const extension = options.length > 0 ? words(protocol << 8, 0x0104, 0, 0) : words();
    const next = options.length > 0 ? 60 : protocol;
    const length = extension.length + transport.length + lengthError;
    return Buffer.concat([words(0x6000, 0, length, (next << 8) | ttl), addresses, extension, transport]);
  }
  const length = 20 + options.length + transport.length + lengthError;
  const start = words(0x4500 + options.length * 64 + (packet.tos ?? 0), length, 7, fragment, (ttl << 8) | protocol, 0);
  const header = Buffer.concat([start, addresses, options]);
  header.writeUInt16BE(checksum(header) ^ (packet.checksumError ?? 0), 10);
  return Buffer.concat([header, transport]);
}

/** `tags` holds each tag's type and control word, outermost first. */
export function ethernet({ targetMac, sourceMac, tags = [] }, type, ...content) {
  return Buffer.concat([macBytes(targetMac), macBytes(sourceMac), words(...tags.flat(), type), ...content]);
}

export function frameOf(packet) {
  const ip = ipOf(packet);
  const isIpv6 = packet.source.includes(':');
  const padding = Buffer.alloc(packet.padding ?? 0, 0xee);
  if (!packet.pppoe) return ethernet(packet, isIpv6 ? 0x86dd : 0x0800, ip, padding);
  const length = 2 + ip.length + (packet.pppoeLengthError ?? 0);
  return ethernet(packet, 0x8864, words(0x1100, packet.pppoe, length, isIpv6 ? 0x57 : 0x21), ip, padding);
}

/** RFC 826. Operation 1 asks, and 2 answers. */
export function arpOf(operation, { sourceMac, source, targetMac, target }) {
  const sender = [macBytes(sourceMac), addressBytes(source)];
  const sought = [operation === 1 ? Buffer.alloc(6) : macBytes(targetMac), addressBytes(target)];
  return ethernet({ sourceMac, targetMac }, 0x0806, words(1, 0x0800, 0x0604, operation), ...sender, ...sought);
}

/** The answer to a packet that crossed unchanged. */
export function reversed(packet) {
  const { sourceMac, targetMac, source, target, sourcePort, targetPort, protocol } = packet;
  const ends = { sourceMac: targetMac, targetMac: sourceMac, source: target, target: source };
  // An echo's identifier is given as its source port.
  const ports = protocol === ICMP || protocol === ICMPV6 ? {} : { sourcePort: targetPort, targetPort: sourcePort };
  return { ...packet, ...ends, ...ports, isReply: true };
}
