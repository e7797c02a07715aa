import type { Feature } from '../feature.ts';
import { showHistory } from './history.ts';
import { showHosts } from './hosts.ts';
import { recorder } from './recorder.ts';
import { showTotals } from './totals.ts';

export const statistics: Feature = {
  name: 'statistics',
  commands: [showTotals, showHistory, showHosts],
  running: [recorder],
};
