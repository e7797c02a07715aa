/** Makes a `Translate`. */
import type { Translate } from '../visit.ts';

export const english: Translate = (text, values) => {
  if (!values) return text;
  const [one, many = one] = 'count' in values ? text.split('|') : [text];
  return (String(values.count) === '1' ? one : many).replace(/\{(\w+)\}/g, (whole, name) =>
    Object.hasOwn(values, name) ? String(values[name]) : whole,
  );
};
