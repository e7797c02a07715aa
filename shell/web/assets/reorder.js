// Moves a list's rows by dragging and by keyboard, and keeps the user's place across the page that follows.

const list = document.querySelector('.entries');
const PLACE = 'place in list';
const SCROLL_MARGIN = 70;

/** The row that is being moved, and the one that followed it. */
let lifted;

function lift(row) {
  lifted = { row, next: row.nextElementSibling };
  row.classList.add('lifted');
}

/** Moves its neighbours and not the row, which would lose the focus and the pointer. */
function step(isDown) {
  const { row } = lifted;
  if (isDown && row.nextElementSibling) row.before(row.nextElementSibling);
  else if (!isDown && row.previousElementSibling) row.after(row.previousElementSibling);
  const place = [...list.children].indexOf(row) + 1;
  const news = list.dataset.moved.replace('{name}', row.dataset.name).replace('{place}', place);
  document.getElementById('reorder-news').textContent = news;
}

function putBack() {
  if (!lifted) return;
  const { row, next } = lifted;
  const isDown = !next || row.compareDocumentPosition(next) & Node.DOCUMENT_POSITION_FOLLOWING;
  while (row.nextElementSibling !== next) step(isDown);
  row.classList.remove('lifted');
  lifted = undefined;
}

function drop() {
  const { row, next } = lifted;
  if (row.nextElementSibling === next) return putBack();
  lifted = undefined;
  const [name, other] = row.nextElementSibling
    ? ['before', row.nextElementSibling]
    : ['after', row.previousElementSibling];
  const form = row.querySelector('form');
  form.append(Object.assign(document.createElement('input'), { type: 'hidden', name, value: other.dataset.name }));
  return form.requestSubmit();
}

function dragTo(y) {
  const middle = (row) => row.getBoundingClientRect().top + row.offsetHeight / 2;
  const { row } = lifted;
  while (row.previousElementSibling && y < middle(row.previousElementSibling)) step(false);
  while (row.nextElementSibling && y > middle(row.nextElementSibling)) step(true);
  if (y < SCROLL_MARGIN || y > innerHeight - SCROLL_MARGIN) scrollBy(0, y < SCROLL_MARGIN ? -12 : 12);
}

function onKey(event, row) {
  if (event.key === ' ' || event.key === 'Enter') (lifted ? drop : lift)(row);
  else if (event.key === 'Escape') putBack();
  else if (event.key === 'ArrowUp' || event.key === 'ArrowDown') {
    if (!lifted) lift(row);
    step(event.key === 'ArrowDown');
    row.scrollIntoView({ block: 'nearest' });
  } else return;
  event.preventDefault();
}

for (const grip of document.querySelectorAll('[data-grip]')) {
  const row = grip.closest('li');
  grip.hidden = false;
  document.getElementById('reorder-help').hidden = false;
  grip.addEventListener('pointerdown', ({ button, pointerId }) => {
    if (button !== 0) return;
    putBack();
    grip.focus();
    grip.setPointerCapture(pointerId);
    lift(row);
  });
  grip.addEventListener(
    'pointermove',
    (event) => lifted && grip.hasPointerCapture(event.pointerId) && dragTo(event.clientY),
  );
  grip.addEventListener('pointerup', () => lifted && drop());
  grip.addEventListener('pointercancel', putBack);
  grip.addEventListener('blur', putBack);
  grip.addEventListener('keydown', (event) => onKey(event, row));
}

list?.addEventListener('submit', ({ target, submitter }) => {
  const row = target.closest('li');
  const control = submitter ? `button[name=${submitter.name}]` : '[data-grip]';
  sessionStorage.setItem(
    PLACE,
    JSON.stringify({ name: row.dataset.name, top: row.getBoundingClientRect().top, control }),
  );
});

const place = JSON.parse(sessionStorage.getItem(PLACE));
sessionStorage.removeItem(PLACE);
const adjusted = place && [...(list?.children ?? [])].find((row) => row.dataset.name === place.name);
if (adjusted) {
  const { top, bottom } = adjusted.getBoundingClientRect();
  adjusted.querySelector(place.control)?.focus({ preventScroll: true });
  // A warning stays in sight.
  if (bottom > innerHeight && !document.querySelector('#notices :is(.bad, .warn)')) scrollBy(0, top - place.top);
}
