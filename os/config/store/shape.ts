/** What a state file's data must look like. Good JSON can hold anything, and no file may keep the daemon from starting. */

/** Whether the value fits. A shape that leaves out the parts that do not fit calls `lost` for each. */
export type Shape = (value: unknown, lost: () => void) => boolean;

/** The end of the year 9999, past which no date can be written in a certificate or a log line. */
const LAST_TIME = Date.UTC(9999, 11, 31);

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function within(least: number, most: number): Shape {
  return (value) => typeof value === 'number' && value >= least && value <= most;
}

export const text: Shape = (value) => typeof value === 'string';
export const flag: Shape = (value) => typeof value === 'boolean';
export const count = within(0, 2 ** 64);
export const time = within(0, LAST_TIME);
export const timeOffset = within(-LAST_TIME / 2, LAST_TIME / 2);

export function oneOf(...words: readonly string[]): Shape {
  return (value) => words.includes(value as string);
}

export function optional(shape: Shape): Shape {
  return (value, lost) => value === undefined || shape(value, lost);
}

export function orNull(shape: Shape): Shape {
  return (value, lost) => value === null || shape(value, lost);
}

/** Further fields are let be. */
export function fields(shapes: Readonly<Record<string, Shape>>): Shape {
  return (value, lost) => isObject(value) && Object.entries(shapes).every(([key, shape]) => shape(value[key], lost));
}

/** An array that is of no use unless it is whole. */
export function allOf(item: Shape): Shape {
  return (value, lost) => Array.isArray(value) && value.every((each) => item(each, lost));
}

/** An array, from which the items that do not fit are taken out. */
export function someOf(item: Shape): Shape {
  return (value, lost) => {
    if (!Array.isArray(value)) return false;
    for (let index = value.length - 1; index >= 0; index--) {
      if (item(value[index], lost)) continue;
      value.splice(index, 1);
      lost();
    }
    return true;
  };
}

/** An object with any keys, from which the values that do not fit are taken out. */
export function byName(item: Shape): Shape {
  return (value, lost) => {
    if (!isObject(value)) return false;
    for (const key of Object.keys(value).filter((key) => !item(value[key], lost))) {
      delete value[key];
      lost();
    }
    return true;
  };
}
