/** Writes values as a configuration's `display` entry asks. */
import type { Configuration } from '../../config/configuration.ts';
import { display } from './declarations.ts';
import { type Notation, writeAddresses, writeDate, writeNumber, writeRate, writeSize } from './notation.ts';

function notationOf(configuration: Configuration): Notation {
  const entry = configuration.only(display);
  const { padAddresses, grouping, decimal, date } = display.settings;
  return {
    padAddresses: entry.get(padAddresses),
    grouping: entry.get(grouping),
    decimal: entry.get(decimal),
    date: entry.get(date),
  };
}

export function showNumber(value: number, configuration: Configuration, decimals = 0): string {
  return writeNumber(value, notationOf(configuration), decimals);
}

export function showSize(bytes: number, configuration: Configuration): string {
  return writeSize(bytes, notationOf(configuration));
}

export function showRate(bitsPerSecond: number, configuration: Configuration): string {
  return writeRate(bitsPerSecond, notationOf(configuration));
}

export function showAddresses(text: string, configuration: Configuration): string {
  return writeAddresses(text, notationOf(configuration));
}

export function showDate(iso: string, configuration: Configuration): string {
  return writeDate(iso, notationOf(configuration));
}
