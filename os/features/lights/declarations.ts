import { line, setting } from '../../config/declaration.ts';
import { choice } from '../../config/grammar.ts';

export const leds = line(
  'setup',
  setting(
    'leds',
    choice({
      link: "Each port's link and activity",
      'bar-graph': 'How busy the LAN is',
      cycle: 'One light that runs to and fro, in step with other boxes',
    }),
    "What the LAN's lights show",
    { default: 'link', label: 'Lights' },
  ),
);
