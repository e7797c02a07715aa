/** Where a session starts or ends. */
import { choice, list } from '../grammar.ts';
import { orReference } from './text.ts';

const PORTS = { wan: 'The outside', lan: 'The inside' } as const;

export const wanOrLan = choice(PORTS);

export const side = orReference(
  choice({ ...PORTS, self: 'The appliance itself', tunnel: 'Any tunnel' }),
  'tunnel',
  'tunnel:',
);

/** The empty list is `any`. */
export const sides = list(side, { syntax: 'SIDES', empty: ['any', 'Every side'] });
