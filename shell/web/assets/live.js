// Keeps each [data-live] part of a page up to date. The server does not count these requests as the user's doing.
const LEAVE = 205;
const PATIENCE_MS = 20_000;
const AIMING_MS = 10_000;
let isPaused = false;
let pointedAt = -Infinity;

// A pointer that was merely left lying there must not stop the page for good.
document.addEventListener('pointermove', ({ timeStamp }) => {
  pointedAt = timeStamp;
});

// Only what differs is changed, so that focus, animations and a screen reader's place are kept.
function mend(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName !== fresh.nodeName || old.nodeType !== Node.ELEMENT_NODE) return old.replaceWith(fresh);
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  mendChildren(old, fresh);
}

function mendChildren(old, fresh) {
  const [olds, freshes] = [[...old.childNodes], [...fresh.childNodes]];
  for (const [i, node] of freshes.entries()) olds[i] ? mend(olds[i], node) : old.append(node);
  for (const node of olds.slice(freshes.length)) node.remove();
}

// A row must not become another while its button is about to be pressed.
function isInHand(region) {
  const selection = getSelection();
  const isSelected = !selection.isCollapsed && selection.containsNode(region, true);
  const isPointedAt =
    performance.now() - pointedAt < AIMING_MS &&
    matchMedia('(hover: hover)').matches &&
    region.querySelector(':is(.cell-actions, a, button):hover');
  return isSelected || isPointedAt || region.querySelector(':focus-visible');
}

/** Resolves to whether to go on. */
async function refresh(region) {
  const { live, leadsTo, silent } = region.dataset;
  const options = { redirect: 'manual', signal: AbortSignal.timeout(leadsTo ? 4000 : PATIENCE_MS) };
  const response = await fetch(live, options).catch(() => undefined);
  const markup = response?.status === 200 ? await response.text().catch(() => undefined) : undefined;
  if ([LEAVE, 401, 403].includes(response?.status)) {
    location.replace(leadsTo ?? location.pathname + location.search);
    return false;
  }
  region.classList.toggle('silent', markup === undefined && silent !== undefined);
  if (markup === undefined || isPaused || isInHand(region)) return true;
  const fresh = document.createElement('template');
  fresh.innerHTML = markup;
  mendChildren(region, fresh.content);
  return true;
}

function pause(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

async function follow(region) {
  const { every, pending, vital } = region.dataset;
  if (pending === undefined) await pause(Number(every));
  for (;;) {
    if (document.hidden && vital === undefined)
      await new Promise((resolve) => document.addEventListener('visibilitychange', resolve, { once: true }));
    if (!isPaused && !(await refresh(region))) return;
    await pause(Number(every));
  }
}

for (const region of document.querySelectorAll('[data-live]')) follow(region);

for (const button of document.querySelectorAll('[data-pause]')) {
  button.hidden = false;
  button.addEventListener('click', () => {
    isPaused = !isPaused;
    [button.textContent, button.dataset.pause] = [button.dataset.pause, button.textContent];
  });
}
