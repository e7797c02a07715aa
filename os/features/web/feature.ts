import type { Feature } from '../feature.ts';
import { certificateCommands } from './certificate-commands.ts';
import { webNames } from './declarations.ts';
import { serving } from './serving.ts';
import { tokenCommands } from './token-commands.ts';
import { tokens } from './tokens.ts';

export const web: Feature = {
  name: 'web',
  kinds: [webNames],
  leadingWords: {
    web: 'The web pages and the API',
    token: 'Tokens for the API',
    certificate: 'The certificate for HTTPS',
  },
  commands: [...tokenCommands, ...certificateCommands],
  running: [serving, tokens],
};
