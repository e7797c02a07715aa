// Shows how much of a large file has gone. Only XMLHttpRequest can tell.
for (const form of document.querySelectorAll('form[data-progress]')) {
  const [meter, button, failure] = ['progress', 'button', '.error'].map((part) => form.querySelector(part));
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    const request = new XMLHttpRequest();
    request.upload.addEventListener('progress', ({ loaded, total }) => meter.setAttribute('value', loaded / total));
    request.addEventListener('loadend', () => {
      // The connection may be cut when a file is refused early. The next page then says why.
      if (request.status < 400) return location.assign(form.dataset.progress);
      [meter.hidden, button.disabled, failure.hidden] = [true, false, false];
    });
    [meter.hidden, button.disabled, failure.hidden] = [false, true, true];
    request.open('POST', form.action);
    request.setRequestHeader('Accept', 'text/plain');
    request.send(new FormData(form));
  });
}
