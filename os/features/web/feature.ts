import type { Feature } from '../feature.ts';
import { webNames } from './declarations.ts';
import { serving } from './serving.ts';

export const web: Feature = {
  name: 'web',
  kinds: [webNames],
  leadingWords: { web: 'The web pages and the API' },
  running: [serving],
};
