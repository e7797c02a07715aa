/** Writes numbers, addresses and dates, for the shell and the web pages alike. */

/** The settings of the `display` entry. */
export interface Notation {
  readonly padAddresses: boolean;
  readonly grouping: 'none' | 'comma' | 'dot' | 'space';
  readonly decimal: 'point' | 'comma';
  readonly date: 'iso' | 'us' | 'uk' | 'full';
}

const GROUP_MARKS = { none: '', comma: ',', dot: '.', space: ' ' };
const SIZE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];
const TYPED_RATE_UNITS = ['bit', 'kbit', 'mbit', 'gbit'];
const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const ORDINAL_ENDINGS: Readonly<Record<number, string>> = {
  1: 'st',
  2: 'nd',
  3: 'rd',
  21: 'st',
  22: 'nd',
  23: 'rd',
  31: 'st',
};

/** An IPv4 address that is no part of a name or an IPv6 address, and the last octet of a short range after it. */
const IPV4_OR_RANGE = /(?<![\w.:@])(\d{1,3}\.\d{1,3}\.\d{1,3})\.(\d{1,3})(?:-(\d{1,3}))?(?![\w.])/g;

export function writeNumber(value: number, notation: Notation, decimals = 0): string {
  const [whole, fraction] = value.toFixed(decimals).split('.');
  const grouped = whole.replace(/\B(?=(\d{3})+$)/g, GROUP_MARKS[notation.grouping]);
  return fraction === undefined ? grouped : `${grouped}${notation.decimal === 'point' ? '.' : ','}${fraction}`;
}

function scaled(value: number, units: readonly string[], notation: Notation): string {
  let power = 0;
  // What would round to 1000.0 takes the next unit.
  while (power < units.length - 1 && value / 1000 ** power >= 999.95) power++;
  return `${writeNumber(value / 1000 ** power, notation, power === 0 ? 0 : 1)}${units[power]}`;
}

export function writeSize(bytes: number, notation: Notation, gap = ''): string {
  return scaled(
    bytes,
    SIZE_UNITS.map((unit) => gap + unit),
    notation,
  );
}

export function writeRate(bitsPerSecond: number, notation: Notation, units = TYPED_RATE_UNITS): string {
  return scaled(bitsPerSecond, units, notation);
}

/** For text that lists addresses. Padded ranges are written in full. */
export function writeAddresses(text: string, notation: Notation): string {
  if (!notation.padAddresses) return text;
  const padded = (address: string) => address.replace(/\d+/g, (octet) => octet.padStart(3, '0'));
  return text.replace(IPV4_OR_RANGE, (_, network, first, last) =>
    padded(last === undefined ? `${network}.${first}` : `${network}.${first}-${network}.${last}`),
  );
}

/** From "2026-02-28". */
export function writeDate(iso: string, notation: Notation): string {
  const [year, month, day] = iso.split('-').map(Number);
  switch (notation.date) {
    case 'iso':
      return iso;
    case 'us':
      return `${month}/${day}/${year}`;
    case 'uk':
      return `${day}/${month}/${year}`;
    case 'full':
      return `${day}${ORDINAL_ENDINGS[day] ?? 'th'} ${MONTHS[month - 1]} ${year}`;
  }
}
