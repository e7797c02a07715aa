/** The fields for what follows a command's words. */

import type { Progress } from '../../../tree/desk/desk.ts';
import type { CommandOutline } from '../../../tree/desk/outline.ts';
import { folded, type PageContext } from '../components.ts';
import { controlFor, type PartControl, partsControl } from '../controls/by-type.ts';
import { type Control, captioned, type Inputs, sentence } from '../controls/control.ts';
import { surroundingsFor } from '../controls/surroundings.ts';
import type { Content } from '../markup.ts';

export const ARGUMENT = 'argument';
const MOST_OPEN_PARTS = 4;

export interface ArgumentForm extends Pick<Control, 'read' | 'write'> {
  fields(inputs: Inputs, faults?: Progress['partFaults']): Content;
  parts?(inputs: Inputs): Record<string, string> | undefined;
}

export async function argumentForm(
  c: PageContext,
  { argument: type, takesFile }: CommandOutline,
): Promise<ArgumentForm> {
  if (!type) return { read: () => '', write() {}, fields: () => undefined };
  const { t } = c.var.browser;
  const around = await surroundingsFor(c, [type]);
  if (type.kind !== 'text' || !type.parts) {
    const control = controlFor(ARGUMENT, type, around, { blank: type.isOptional ? '' : undefined });
    const caption = { name: ARGUMENT, label: t(type.label), isRequired: !type.isOptional };
    return { ...control, fields: (inputs) => captioned(control, inputs, caption) };
  }
  const whole = partsControl(ARGUMENT, type.parts, around, false);
  // Beside an upload, a path on the host is one of the options.
  const isOption = ({ part: { type } }: PartControl) => type.isOptional && (type.introducedBy || takesFile);
  const options = whole.each.length > MOST_OPEN_PARTS || takesFile ? whole.each.filter(isOption) : [];
  return {
    ...whole,
    parts: (inputs) =>
      inputs.has(ARGUMENT)
        ? undefined
        : Object.fromEntries(whole.each.map(({ part, control }) => [part.key, control.read(inputs)])),
    fields(inputs, faults = {}) {
      if (inputs.has(ARGUMENT))
        return captioned({ ...whole, hint: type.syntax }, inputs, { name: ARGUMENT, label: t('Value') });
      const given = new Set<string>();
      const draw = ({ part: { key, label, help, type }, name, control }: PartControl) =>
        captioned(control, inputs, {
          name,
          label: t(label),
          isRequired: !type.isOptional,
          help: help && sentence(t(help)),
          given,
          error: faults[key] && t(faults[key]),
        });
      const isInUse = options.some(({ control }) => control.read(inputs) !== '');
      return [
        whole.each.filter((part) => !options.includes(part)).map(draw),
        options.length > 0 && folded(t('Options'), options.map(draw), isInUse),
      ];
    },
  };
}
