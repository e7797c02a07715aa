import type { Feature } from '../feature.ts';
import { checkLanes } from './checks.ts';
import { compileLanes } from './compile.ts';
import { laneCounts } from './counts.ts';
import { lane, shape } from './declarations.ts';
import { showLanes } from './show.ts';

export const lanes: Feature = {
  name: 'lanes',
  kinds: [lane, shape],
  commands: [showLanes],
  running: [laneCounts],
  check: checkLanes,
  compile(rules, configuration, live) {
    const compiled = compileLanes(configuration, live);
    return compiled ? { ...rules, lanes: compiled } : rules;
  },
};
