// Offers the browser's time zone where none has been chosen.
for (const input of document.querySelectorAll('[data-own-zone]')) {
  const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
  if (timeZone && timeZone !== 'Etc/Unknown') input.value = timeZone;
}
