/** Line drawings on a grid of 24. */
import { html, type Markup } from './markup.ts';

const ring = (x: number, y: number, r: number) =>
  `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

const DRAWINGS = {
  home: 'M4 11l8-7 8 7v9h-5v-6H9v6H4z',
  shield: 'M12 3l8 3v6c0 4-3 7.5-8 9-5-1.5-8-5-8-9V6z',
  network: 'M9 3h6v5H9zM3 16h6v5H3zM15 16h6v5h-6zM12 8v4M6 16v-4h12v4',
  gauge: 'M5 19a9 9 0 1 1 14 0M12 14l4-5',
  sliders: `M4 7h8M18 7h2M4 17h2M12 17h8${ring(15, 7, 3)}${ring(9, 17, 3)}`,
  terminal: 'M3 5h18v14H3zM7 10l3 2-3 2M13 15h4',
  pulse: 'M3 12h4l3-7 4 14 3-7h4',
  list: 'M9 6h11M9 12h11M9 18h11M4 6h1M4 12h1M4 18h1',
  clock: `${ring(12, 12, 9)}M12 7v5l3 2`,
  user: `${ring(12, 8, 4)}M4 21c1-8 15-8 16 0`,
  lock: 'M5 11h14v10H5zM8 11V7a4 4 0 0 1 8 0v4',
  mail: 'M3 5h18v14H3zM3 7l9 7 9-7',
  search: `${ring(11, 11, 7)}M16 16l5 5`,
  menu: 'M4 6h16M4 12h16M4 18h16',
  plus: 'M12 5v14M5 12h14',
  check: 'M5 13l4 4L19 7',
  close: 'M6 6l12 12M18 6L6 18',
  up: 'M6 15l6-6 6 6',
  down: 'M6 9l6 6 6-6',
  left: 'M15 6l-6 6 6 6',
  arrow: 'M4 12h16M15 7l5 5-5 5',
  grip: [6, 12, 18].map((y) => ring(9, y, 0.6) + ring(15, y, 0.6)).join(''),
  copy: 'M9 9h11v11H9zM5 15H4V4h11v1',
  bin: 'M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13',
  undo: 'M8 5L4 9l4 4M4 9h10a5 5 0 0 1 0 10h-4',
  download: 'M12 4v11M7 11l5 5 5-5M4 20h16',
  upload: 'M12 16V5M7 9l5-5 5 5M4 20h16',
  play: 'M7 4l13 8-13 8z',
  warning: 'M12 4l10 17H2zM12 10v5M12 18v.1',
  info: `${ring(12, 12, 9)}M12 11v6M12 7.5v.1`,
} as const;

export type IconName = keyof typeof DRAWINGS;

/** Decoration: what it means must also stand in words. */
export function icon(name: IconName): Markup {
  return html`<svg class="icon" viewBox="0 0 24 24" aria-hidden="true"><path d="${DRAWINGS[name]}"/></svg>`;
}
