// Counts a trial down. At its end the page is fetched again, as what it shows has been undone.
for (const timer of document.querySelectorAll('[data-countdown]')) {
  const end = performance.now() + Number(timer.dataset.countdown);
  const ticking = setInterval(() => {
    const seconds = Math.ceil((end - performance.now()) / 1000);
    if (seconds >= 0) timer.textContent = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
    if (seconds > -2) return;
    clearInterval(ticking);
    const banner = timer.closest('.trial');
    banner.remove();
    if (!document.querySelector('form[data-edited]')) location.replace(banner.dataset.back);
  }, 250);
}
