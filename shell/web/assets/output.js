// Shows a command's output as it comes.

const PAUSE_MS = 300;
const RETRY_MS = 3000;

async function follow(output) {
  const { follow: path } = output.dataset;
  const response = await fetch(path).catch(() => undefined);
  if (!response) return setTimeout(follow, RETRY_MS, output);
  if (!response.ok || response.redirected) return location.reload();
  const next = new DOMParser().parseFromString(await response.text(), 'text/html').getElementById('output');
  // A command that has ended may have changed the rest of the page too.
  if (!next.dataset.follow) return location.replace(path.replace(/\/output$/, ''));
  const [old, lines] = [output, next].map((each) => each.querySelector('.lines'));
  if (!old) output.querySelector('.stack').replaceWith(next.querySelector('.stack'));
  else if (old.textContent !== lines.textContent && getSelection().isCollapsed) {
    const wasAtEnd = old.scrollTop + old.clientHeight >= old.scrollHeight - 8;
    old.textContent = lines.textContent;
    if (wasAtEnd) old.scrollTop = old.scrollHeight;
  }
  return setTimeout(follow, PAUSE_MS, output);
}

for (const output of document.querySelectorAll('#output[data-follow]')) follow(output);
