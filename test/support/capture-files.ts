// Writes pcap and pcapng files from their specifications. A packet is { ms, bytes, wireBytes?, link? }.

function numbers(isLittle) {
  const of = (size) => (value) => {
    const bytes = Buffer.alloc(size);
    bytes[isLittle ? 'writeUIntLE' : 'writeUIntBE'](value, 0, size);
    return bytes;
  };
  return { half: of(2), word: of(4) };
}

export function pcapFile(packets, { linkType = 1, isLittle = true, isNano = false } = {}) {
  const { half, word } = numbers(isLittle);
  const head = [
    word(isNano ? 0xa1b23c4d : 0xa1b2c3d4),
    half(2),
    half(4),
    word(0),
    word(0),
    word(262144),
    word(linkType),
  ];
  const records = packets.flatMap(({ ms, bytes, wireBytes = bytes.length }) => {
    const fraction = Math.round((ms % 1000) * (isNano ? 1e6 : 1e3));
    return [...[Math.floor(ms / 1000), fraction, bytes.length, wireBytes].map(word), bytes];
  });
  return Buffer.concat([...head, ...records]);
}

/** One section. `link` is an index into `linkTypes`. */
export function pcapngFile(packets, { linkTypes = [1], isLittle = true, digits = 6 } = {}) {
  const { half, word } = numbers(isLittle);
  const padded = (bytes) => Buffer.concat([bytes], (bytes.length + 3) & ~3);
  const block = (type, ...parts) => {
    const body = Buffer.concat(parts);
    return Buffer.concat([word(type), word(body.length + 12), body, word(body.length + 12)]);
  };
  const option = (code, bytes) => Buffer.concat([half(code), half(bytes.length), padded(bytes)]);
  const options = [option(2, Buffer.from('eth10')), option(9, Buffer.of(digits)), word(0)];
  return Buffer.concat([
    block(0x0a0d0d0a, word(0x1a2b3c4d), half(1), half(0), Buffer.alloc(8, 0xff)),
    ...linkTypes.map((type) => block(1, half(type), half(0), word(0), ...options)),
    block(0xbad, Buffer.alloc(100)),
    ...packets.map(({ ms, bytes, wireBytes = bytes.length, link = 0 }) => {
      const ticks = BigInt(ms) * 10n ** BigInt(digits - 3);
      const fields = [link, Number(ticks >> 32n), Number(ticks & 0xffffffffn), bytes.length, wireBytes];
      return block(6, ...fields.map(word), padded(bytes), option(1, Buffer.from('a comment')));
    }),
  ]);
}
