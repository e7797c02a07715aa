/** Where a session starts or ends. */
import { choice, list, type ValueType } from '../grammar.ts';
import { orReference } from './text.ts';

const PORTS = { wan: 'The outside', lan: 'The inside' } as const;

export const wanOrLan = choice(PORTS);

export function orTunnel<T>(type: ValueType<T>) {
  return orReference(type, 'tunnel', 'tunnel:');
}

export const side = orTunnel(choice({ ...PORTS, self: 'The appliance itself', tunnel: 'Any tunnel' }));

/** The empty list is `any`. */
export const sides = list(side, { syntax: 'SIDES', empty: ['any', 'Every side'] });
