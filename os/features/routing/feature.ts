import type { Feature } from '../feature.ts';
import { compileRouting } from './compile.ts';
import { gateway, gatewayBond, portmap, route, subnet } from './declarations.ts';

export const routing: Feature = {
  name: 'routing',
  kinds: [gateway, gatewayBond, subnet, route, portmap],
  compile: compileRouting,
};
