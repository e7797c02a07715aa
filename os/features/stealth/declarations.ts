/** How frames cross between the two sides when the appliance is not their router. */
import { setting, singleton, toggle } from '../../config/declaration.ts';
import { list, orWord, restricted, TEXT_SHAPE, type ValueType, word } from '../../config/grammar.ts';
import { quoted } from '../../config/plain-text.ts';
import { ipv4Address } from '../../config/values/addresses.ts';
import { hexadecimal, parseSpan, printSpan, type Span } from '../../config/values/numbers.ts';
import { LAN_STEALTH_ADDRESS } from '../../engine/rules.ts';
import { formatIpv4, type Ipv4 } from '../../wire/address.ts';

/** Smaller numbers are lengths, not types (IEEE 802.3 clause 3.2.6). */
const ETHERTYPES: Span = [0x0600, 0xffff];

/** IPv4, IPv6, the three VLAN tags and PPPoE's sessions. */
const ALWAYS_FILTERED = [0x0800, 0x86dd, 0x8100, 0x88a8, 0x9100, 0x8864];

const ethertype = word<Span>({
  placeholder: 'NUMBER',
  what: 'a frame type',
  help: 'A frame type, such as 0x88cc',
  examples: ['0x88cc', '0x8137-0x8138'],
  parse(text, scanner) {
    // Tables list these in hexadecimal without a prefix, so 8137 is as likely to mean 0x8137.
    if (/^\d{4}$/.test(text) && Number(text) >= ETHERTYPES[0]) {
      const asDecimal = hexadecimal(4)(Number(text));
      scanner.fail(
        `${quoted(text)} can be read two ways: write 0x${text} if it is hexadecimal, or ${asDecimal} if decimal.`,
      );
    }
    return (
      parseSpan(text, ETHERTYPES, 'a frame type', scanner) ??
      scanner.fail(`${quoted(text)} is not a frame type. Write one like 0x88cc.`)
    );
  },
  print: (span) => printSpan(span, hexadecimal(4)),
});

export function notForHosts(address: Ipv4): string | undefined {
  const firstOctet = address >>> 24;
  const unusable = firstOctet === 0 || firstOctet === 127 || firstOctet >= 224;
  return unusable ? `${formatIpv4(address)} cannot be a host's address.` : undefined;
}

export const hostAddress = restricted(ipv4Address, notForHosts);

/** `forward` is on, `no forward` off, and `forward auto` leaves it to the subnets again. */
const onOrAuto: ValueType<boolean | undefined> = {
  syntax: '[auto]',
  shape: TEXT_SHAPE,
  examples: ['', 'auto'],
  read: (scanner) =>
    scanner.tryKeyword({ auto: 'Only while there is no subnet, or a stealth one' }) ? undefined : true,
  print: () => '',
};

const passEthertype = setting(
  'pass-ethertype',
  list(ethertype, { syntax: 'NUMBERS', empty: ['none', 'No other types'] }),
  'Other frame types that cross unfiltered',
  { default: [], label: 'Other frame types', rare: true },
);

export const stealth = singleton({
  keyword: 'stealth',
  section: 'network',
  area: 'setup',
  help: 'How traffic crosses when the appliance is not its router',
  settings: {
    lanAddress: setting(
      'lan-address',
      orWord(hostAddress, { none: 'Have no such address' }),
      'The address at which the LAN reaches the appliance with no set-up',
      { default: LAN_STEALTH_ADDRESS },
    ),
    wanAddress: setting('wan-address', hostAddress, "A LAN host's address, borrowed for the appliance's own sessions"),
    forward: setting('forward', onOrAuto, 'Let frames cross even when there are subnets', { off: false }),
    broadcasts: toggle('broadcasts', 'Let broadcasts cross', { default: true, rare: true }),
    unknownArp: toggle('unknown-arp', 'Let ARP for addresses on no subnet cross', { default: true, rare: true }),
    passEthertype,
  },
  check(entry, report) {
    const spans = entry.get(passEthertype);
    for (const type of ALWAYS_FILTERED.filter((n) => spans.some(([first, last]) => n >= first && n <= last))) {
      report.warning(
        { entry, setting: passEthertype },
        `Type ${hexadecimal(4)(type)} carries IP, so it is still filtered.`,
      );
    }
  },
});
