/** Periods of the week as a grid of hours. Those with minutes, which it cannot hold, stay text beside it. */

import { Fault } from '../../../../os/config/scanner.ts';
import { type Hours, hours } from '../../../../os/config/values/hours.ts';
import { spansOf } from '../../../../os/config/values/numbers.ts';
import { isSet } from '../../../../os/features/clock.ts';
import { valueOrFault } from '../../../tree/desk/datum.ts';
import { phrase } from '../../words/translate.ts';
import { button } from '../components.ts';
import { attributes, html, type Markup } from '../markup.ts';
import { textArea } from './boxes.ts';
import { menu } from './choices.ts';
import { type Control, type Inputs, itemsOf } from './control.ts';
import type { Surroundings } from './surroundings.ts';

const DAYS = [phrase('Mon'), phrase('Tue'), phrase('Wed'), phrase('Thu'), phrase('Fri'), phrase('Sat'), phrase('Sun')];
const HOURS = Array.from({ length: 24 }, (_, hour) => hour);
const HOURS_A_WEEK = 7 * 24;

/** assets/week.js does the same at once. */
const SHORTCUTS = {
  copy: phrase('Copy day before'),
  office: phrase('9 to 5'),
  all: phrase('All day'),
  none: phrase('Clear'),
};

function periodOf(text: string): Hours | undefined {
  const period = valueOrFault(hours, text);
  return period instanceof Fault ? undefined : period;
}

/** The hours of the week that it touches, from Monday 0:00. */
function cellsOf({ days, from, to }: Hours): number[] {
  const [first, end] = [Math.floor(from / 60), Math.ceil(to / 60) + (to < from ? 24 : 0)];
  return days.flatMap((day) => Array.from({ length: end - first }, (_, i) => (day * 24 + first + i) % HOURS_A_WEEK));
}

/** Days that have the same stretch share a line. */
function linesOf(painted: readonly (readonly number[])[]): string[] {
  const periods = new Map<string, Hours>();
  for (const [day, own] of painted.entries()) {
    for (const [first, last] of spansOf(own)) {
      const key = `${first}-${last}`;
      periods.set(key, { days: [...(periods.get(key)?.days ?? []), day], from: first * 60, to: (last + 1) * 60 });
    }
  }
  return [...periods.values()].map(hours.print);
}

function paintedIn(name: string, inputs: Inputs): number[][] {
  const cells = new Set(inputs.getAll(name).map(Number));
  const week = DAYS.map((_, day) => HOURS.filter((hour) => cells.has(day * 24 + hour)));
  for (const day of week.keys()) {
    const shortcut = inputs.get(`${name}.${day}`);
    if (shortcut === 'copy') week[day] = week[(day + 6) % 7];
    else if (shortcut === 'office') week[day] = HOURS.slice(9, 17);
    else if (shortcut === 'all' || shortcut === 'none') week[day] = shortcut === 'all' ? HOURS : [];
  }
  return week;
}

export function weekGrid(name: string, { t, localTime }: Surroundings): Control<readonly string[]> {
  const exact = `${name}.exact`;
  const exactLines = (inputs: Inputs) => itemsOf(inputs.get(exact) ?? '', /\n/);
  const local = new Date(localTime);
  const now = isSet(localTime) ? ((local.getUTCDay() + 6) % 7) * 24 + local.getUTCHours() : undefined;

  function shortcutsFor(day: number, inputs: Inputs): Markup {
    const label = t('Shortcut for {day}', { day: t(DAYS[day]) });
    const all = Object.entries(SHORTCUTS).map(([value, text]) => ({ value, label: t(text) }));
    const buttons = all.map(({ value, label }) =>
      button(label, { style: 'quiet', small: true }, { type: 'button', value }),
    );
    const onSaving = menu(`${name}.${day}`, [{ value: '', label: '…' }, ...all]).draw(
      inputs,
      attributes({ 'aria-label': label }),
    );
    return html`<span class="shortcuts"><span role="group" aria-label="${label}" hidden>${buttons}</span><noscript>${onSaving}</noscript></span>`;
  }

  return {
    isGroup: true,
    isWide: true,
    write(lines, inputs) {
      const others = lines.filter((line) => {
        const period = periodOf(line);
        if (!period || period.from % 60 !== 0 || period.to % 60 !== 0) return true;
        for (const cell of cellsOf(period)) inputs.append(name, String(cell));
        return false;
      });
      inputs.set(exact, others.join('\n'));
    },
    read: (inputs) => [...linesOf(paintedIn(name, inputs)), ...exactLines(inputs)],
    draw(inputs) {
      const painted = new Set(inputs.getAll(name).map(Number));
      const partly = new Set(
        exactLines(inputs)
          .flatMap((line) => periodOf(line) ?? [])
          .flatMap(cellsOf),
      );
      const cell = (day: number, hour: number) => {
        const value = day * 24 + hour;
        const marks = { class: partly.has(value) && 'partly', 'aria-current': value === now && 'time' };
        return html`<input type="checkbox"${attributes({ name, value, checked: painted.has(value), 'aria-label': `${t(DAYS[day])} ${hour}:00`, ...marks })}>`;
      };
      return html`<div class="week"><div aria-hidden="true"><span></span>${HOURS.map((hour) => html`<small>${hour}</small>`)}</div>
${DAYS.map((label, day) => html`<div class="day"><span>${t(label)}</span>${HOURS.map((hour) => cell(day, hour))}${shortcutsFor(day, inputs)}</div>`)}</div>
<p class="help week-key"><span><i class="on"></i>${t('Active')}</span><span><i class="partly"></i>${t('A period with minutes')}</span>${now !== undefined && html`<span><i class="now"></i>${t('Now')}</span>`}</p>
<label class="part exact"><small>${t('Periods with minutes, one on each line')}</small>${textArea(exact, inputs.get(exact) ?? '', 'mon-fri 8:30-12:15')}</label>`;
    },
  };
}
