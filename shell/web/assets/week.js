// Paints the grid of hours with the pointer, and makes it one stop for the Tab key.

const STEPS = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -24, ArrowDown: 24 };
/** On a phone the days are columns. */
const TURNED_STEPS = { ArrowLeft: -24, ArrowRight: 24, ArrowUp: -1, ArrowDown: 1 };

function enliven(week) {
  const cells = [...week.querySelectorAll('input')];
  /** The corner at which a stroke began, and the grid as it was then. */
  let stroke;
  let wasStroked = false;

  function paintTo(end) {
    const { start, before } = stroke;
    const isBetween = (part, i) => (part(i) - part(start)) * (part(i) - part(end)) <= 0;
    for (const [i, cell] of cells.entries()) {
      const isInside = isBetween((n) => n % 24, i) && isBetween((n) => Math.floor(n / 24), i);
      cell.checked = isInside ? !before[start] : before[i];
    }
  }

  // A finger scrolls, and its taps tick the boxes as usual.
  week.addEventListener('pointerdown', ({ target, button, pointerType }) => {
    wasStroked = cells.includes(target) && button === 0 && pointerType !== 'touch';
    if (!wasStroked) return;
    stroke = { start: cells.indexOf(target), before: cells.map(({ checked }) => checked) };
    paintTo(stroke.start);
    target.form.dataset.edited = '';
  });
  week.addEventListener(
    'pointerover',
    ({ target }) => stroke && cells.includes(target) && paintTo(cells.indexOf(target)),
  );
  addEventListener('pointerup', () => {
    stroke = undefined;
  });
  week.addEventListener('click', (event) => {
    if (wasStroked && event.detail > 0 && cells.includes(event.target)) event.preventDefault();
  });

  week.addEventListener('keydown', (event) => {
    const steps = cells[0].offsetTop === cells[1].offsetTop ? STEPS : TURNED_STEPS;
    const next = cells.includes(event.target) && cells[cells.indexOf(event.target) + steps[event.key]];
    if (!next) return;
    event.preventDefault();
    next.focus();
  });
  const makeStop = (stop) => {
    for (const cell of cells) cell.tabIndex = cell === stop ? 0 : -1;
  };
  week.addEventListener('focusin', ({ target }) => cells.includes(target) && makeStop(target));
  makeStop(cells[0]);

  for (const [day, shortcuts] of week.querySelectorAll('.shortcuts > span').entries()) {
    shortcuts.hidden = false;
    shortcuts.addEventListener('click', ({ target: { value } }) => {
      for (let hour = 0; hour < 24 && value; hour++) {
        const dayBefore = cells[((day + 6) % 7) * 24 + hour].checked;
        cells[day * 24 + hour].checked = { copy: dayBefore, office: hour >= 9 && hour < 17, all: true, none: false }[
          value
        ];
      }
    });
  }
}

for (const week of document.querySelectorAll('.week')) if (!week.closest(':disabled')) enliven(week);
