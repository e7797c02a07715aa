/** Writes values as the `display` entry asks. */
import type { Configuration } from '../../config/configuration.ts';
import { display } from './declarations.ts';

const { settings } = display;
const GROUP_MARKS = { none: '', comma: ',', dot: '.', space: ' ' };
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

export function showNumber(value: number, configuration: Configuration, decimals = 0): string {
  const entry = configuration.only(display);
  const [whole, fraction] = value.toFixed(decimals).split('.');
  const grouped = whole.replace(/\B(?=(\d{3})+$)/g, GROUP_MARKS[entry.get(settings.grouping)]);
  return fraction === undefined
    ? grouped
    : `${grouped}${entry.get(settings.decimal) === 'point' ? '.' : ','}${fraction}`;
}

function scaled(value: number, units: readonly string[], configuration: Configuration): string {
  let power = 0;
  // What would round to 1000.0 takes the next unit.
  while (power < units.length - 1 && value / 1000 ** power >= 999.95) power++;
  return `${showNumber(value / 1000 ** power, configuration, power === 0 ? 0 : 1)}${units[power]}`;
}

export function showSize(bytes: number, configuration: Configuration): string {
  return scaled(bytes, ['B', 'kB', 'MB', 'GB', 'TB'], configuration);
}

export function showRate(bitsPerSecond: number, configuration: Configuration): string {
  return scaled(bitsPerSecond, ['bit', 'kbit', 'mbit', 'gbit'], configuration);
}

/** For text that lists addresses. Padded ranges are written in full. */
export function showAddresses(text: string, configuration: Configuration): string {
  if (!configuration.only(display).get(settings.padAddresses)) return text;
  const padded = (address: string) => address.replace(/\d+/g, (octet) => octet.padStart(3, '0'));
  return text.replace(IPV4_OR_RANGE, (_, network, first, last) =>
    padded(last === undefined ? `${network}.${first}` : `${network}.${first}-${network}.${last}`),
  );
}

/** From "2026-02-28". */
export function showDate(iso: string, configuration: Configuration): string {
  const [year, month, day] = iso.split('-').map(Number);
  switch (configuration.only(display).get(settings.date)) {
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
