/** How `show` commands lay out their data for people. */

import sprintfJs from 'sprintf-js';
import type { Configuration } from '../config/configuration.ts';
import { showAddresses, showDate, showNumber } from './display/style.ts';
import { timezone, zoneOffsetMs } from './time/zone.ts';

export interface Column<Row> {
  readonly heading: string;
  readonly cell: (row: Row) => string | number;
  readonly alignRight?: boolean;
  readonly holdsAddresses?: boolean;
}

export function column<Row>(heading: string, cell: (row: Row) => string): Column<Row> {
  return { heading, cell };
}

export function addressColumn<Row>(heading: string, cell: (row: Row) => string): Column<Row> {
  return { heading, cell, holdsAddresses: true };
}

/** A number is a quantity, whose digits may be grouped. Give one that people type back as text. */
export function figure<Row>(heading: string, cell: (row: Row) => string | number): Column<Row> {
  return { heading, cell, alignRight: true };
}

function cellText<Row>({ cell, holdsAddresses }: Column<Row>, row: Row, configuration?: Configuration): string {
  const value = cell(row);
  if (configuration && Number.isInteger(value)) return showNumber(value as number, configuration);
  return configuration && holdsAddresses ? showAddresses(String(value), configuration) : String(value);
}

/**
 * A line of headings, then the rows. Each column is as wide as its widest cell, so nothing is cut. With a configuration,
 * numbers and addresses follow its `display` entry.
 */
export function table<Row>(
  rows: readonly Row[],
  columns: readonly Column<Row>[],
  configuration?: Configuration,
): string[] {
  const cells = rows.map((row) => columns.map((each) => cellText(each, row, configuration)));
  const lines = [columns.map(({ heading }) => heading), ...cells];
  const widthOf = (index: number) => lines.reduce((widest, line) => Math.max(widest, line[index].length), 1);
  const format = columns.map(({ alignRight }, index) => `%${alignRight ? '' : '-'}${widthOf(index)}s`).join('  ');
  return lines.map((line) => sprintfJs.vsprintf(format, line).trimEnd());
}

const WIDEST_CELL = 32;

/** One long list must not widen every row. `| json` and the configuration have it whole. */
export function shortened(text: string): string {
  return text.length > WIDEST_CELL ? `${text.slice(0, WIDEST_CELL - 3)}...` : text;
}

/** "Label:  value" lines, less those without a value. */
export function facts(values: Readonly<Record<string, string | number | undefined>>): string[] {
  const known = Object.entries(values).filter(([, value]) => value !== undefined);
  const width = Math.max(...known.map(([label]) => label.length)) + 2;
  return known.map(([label, value]) => sprintfJs.sprintf(`%-${width}s%s`, `${label}:`, value));
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

const UNIT_SECONDS = { day: 86_400, hour: 3600, minute: 60, second: 1 };

/** From the largest unit that is not zero down to seconds. */
export function splitTime(ms: number): [count: number, unit: string][] {
  let left = Math.max(0, Math.round(ms / 1000));
  const parts = Object.entries(UNIT_SECONDS).map(([unit, seconds]): [number, string] => {
    const count = Math.floor(left / seconds);
    left -= count * seconds;
    return [count, unit];
  });
  return parts.slice(parts.findIndex(([count]) => count > 0));
}

/** The two largest units: "2h4m". */
export function briefTime(ms: number): string {
  const parts = splitTime(ms).filter(([count], index) => index === 0 || (index === 1 && count > 0));
  return parts.map(([count, unit]) => `${count}${unit[0]}`).join('');
}

/** "3 days, 2 hours, 4 minutes, 0 seconds". */
export function spokenTime(ms: number): string {
  return splitTime(ms)
    .map(([count, unit]) => counted(count, unit))
    .join(', ');
}

/** A time as JSON gives it: ISO 8601, in UTC. */
export function isoTime(time: number): string {
  return new Date(time).toISOString();
}

/** "2026-01-05 09:00:00" in the configured zone and form of date, from the JSON form. */
export function readableTime(iso: string, configuration: Configuration): string {
  const [date, time] = localTime(iso, configuration).toISOString().split('T');
  return `${showDate(date, configuration)} ${time.slice(0, 8)}`;
}

/** Its UTC fields are what the zone's clocks show. */
export function localTime(iso: string, configuration: Configuration): Date {
  const time = Date.parse(iso);
  return new Date(time + zoneOffsetMs(configuration.get(timezone), time));
}
