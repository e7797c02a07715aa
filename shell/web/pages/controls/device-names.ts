/** Lets a field for addresses take the names of devices too. Each stands for the address that its device has now. */
import type { TypeOutline } from '../../../tree/desk/type-outline.ts';
import { addressesNamed } from '../devices.ts';
import type { Choice } from './choices.ts';
import { type Control, itemsOf } from './control.ts';
import { type Surroundings, takesAddress } from './surroundings.ts';

/** Each field has a list of its own. The rest can still be typed. */
const MOST_SUGGESTED = 50;

export function deviceChoices(type: TypeOutline, { devices }: Surroundings): Choice[] {
  const leases = devices && takesAddress(type) ? [...devices.values()] : [];
  return leases
    .flatMap(({ address, name }) => (name ? { value: address, label: address, help: name } : []))
    .slice(0, MOST_SUGGESTED);
}

/**
 * A host chooses its own name, so it cannot take the place of one of the type's words. A name that several have is left
 * for the type to refuse.
 */
export function withDeviceNames(control: Control, type: TypeOutline, { devices }: Surroundings): Control {
  if (!devices?.size || !takesAddress(type)) return control;
  const words = new Set(['any', 'none', 'add', 'remove', ...type.options.map(({ word }) => word)]);
  const addressOf = (item: string) => {
    const addresses = /^[\d-]+$|\./.test(item) || words.has(item.toLowerCase()) ? [] : addressesNamed(devices, item);
    return addresses.length === 1 ? addresses[0] : undefined;
  };
  return {
    ...control,
    read(inputs) {
      const text = control.read(inputs);
      const items = itemsOf(text);
      return items.some(addressOf) ? items.map((item) => addressOf(item) ?? item).join() : text;
    },
  };
}
