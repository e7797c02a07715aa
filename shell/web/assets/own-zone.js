// Offers the browser's time zone where none has been chosen.
for (const input of document.querySelectorAll('[data-own-zone]')) {
  input.value = Intl.DateTimeFormat().resolvedOptions().timeZone ?? input.value;
}
