// What makes forms quicker to fill in. Each works without it.

document.addEventListener('input', ({ target }) => {
  if (target.form?.method === 'post') target.form.dataset.edited = '';
  const output = target.parentElement.querySelector(':scope > [data-covers]');
  if (output) output.textContent = coverage(target.value, output.dataset.covers);
  if (target.matches('[data-items][list]')) suggestNextItem(target);
});

function coverage(text, template) {
  const [, ...numbers] = /^(\d+)\.(\d+)\.(\d+)\.(\d+)\/(\d+)$/.exec(text.trim())?.map(Number) ?? [];
  const bits = numbers.pop();
  if (!(bits <= 32) || numbers.some((octet) => octet > 255)) return '';
  const hostBits = numbers.map((_, i) => 255 >> Math.min(8, Math.max(0, bits - 8 * i)));
  const first = numbers.map((octet, i) => octet & ~hostBits[i]).join('.');
  const last = numbers.map((octet, i) => octet | hostBits[i]).join('.');
  return template.replace('{first}', first).replace('{last}', last);
}

// A suggestion replaces the whole field, so each must begin with the items so far.
function suggestNextItem({ value, list }) {
  const [soFar = ''] = /^.*,\s*/.exec(value) ?? [];
  for (const option of list.options) {
    option.dataset.item ??= option.value;
    option.value = soFar + option.dataset.item;
  }
}

for (const rows of document.querySelectorAll('[data-rows]')) {
  for (const button of rows.querySelectorAll('button')) button.hidden = false;
  const add = rows.lastElementChild;
  const blank = add.previousElementSibling.cloneNode(true);
  const first = Number(rows.dataset.next);
  let index = first;
  rows.addEventListener('click', ({ target }) => {
    const button = target.closest('button');
    if (button === add) {
      const row = blank.cloneNode(true);
      index++;
      for (const field of row.querySelectorAll('[name]')) field.name = field.name.replace(`.${first}.`, `.${index}.`);
      add.before(row);
      row.querySelector('[name]').focus();
    } else if (button) {
      button.closest('.repeat').remove();
      add.focus();
    }
  });
}
