/** Makes a `Translate`. */
import type { Translate } from '../visit.ts';

export const english: Translate = (text, values) => {
  if (!values) return text;
  const [one, many = one] = 'count' in values ? text.split('|') : [text];
  return (String(values.count) === '1' ? one : many).replace(/\{(\w+)\}/g, (whole, name) =>
    Object.hasOwn(values, name) ? String(values[name]) : whole,
  );
};

/** Marks text for the catalogue that goes through `t` later, as in a constant table. */
export function phrase<Text extends string>(text: Text): Text {
  return text;
}
