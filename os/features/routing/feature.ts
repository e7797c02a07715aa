import type { Feature } from '../feature.ts';
import { arpCommands, duplicateAlert } from './arp.ts';
import { adviseOfStealth, checkRouting } from './checks.ts';
import { compileRouting } from './compile.ts';
import { gateway, gatewayBond, portmap, route, subnet } from './declarations.ts';
import { tableCommands } from './show.ts';

export const routing: Feature = {
  name: 'routing',
  kinds: [gateway, gatewayBond, subnet, route, portmap],
  commands: [...tableCommands, ...arpCommands],
  running: [duplicateAlert],
  check: checkRouting,
  advise: adviseOfStealth,
  compile: compileRouting,
};
