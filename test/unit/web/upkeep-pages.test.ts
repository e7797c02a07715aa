import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FACTORY } from '../../support/daemon.ts';
import { until } from '../../support/namespaces.ts';
import { faultsOn } from '../../support/page-faults.ts';
import { withWeb } from '../../support/web.ts';
import { account, OFFICE } from '../daemon/fixtures.ts';
import { archiveOf, boxWithSlots, signed } from '../upgrade/slots.ts';

const logIn = (web) => web.post('/login', { user: 'admin', password: 'admin-password' });
const status = (web) => web.box.show('status');

async function restore(web, bytes, fields = {}) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.set(name, String(value));
  form.set('file', new Blob([bytes]), 'saved.cfg');
  return (await web.get((await web.post('/restore', form)).headers.location)).text;
}

test('a download is the running configuration, and restores it even when saved as UTF-16', () =>
  withWeb({ config: `${OFFICE}filter last\ndescription Büro\naction drop\n` }, async (web) => {
    await logIn(web);
    const { text, headers } = await web.get('/backup');
    assert.is(text, await web.box.exec('show running-config'));
    assert.is(headers['content-disposition'], 'attachment; filename="ashlar-2026-01-05.cfg"');
    await web.box.configure('hostname other');
    assert.match(
      await restore(web, Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')),
      'saved.cfg is restored',
    );
    assert.is(await web.box.exec('show running-config'), text);
  }));

test('a bad, empty or oversized file changes nothing, and one without a password needs consent', () =>
  withWeb({ config: OFFICE }, async (web) => {
    await logIn(web);
    assert.match(await restore(web, 'hostname a\nfilter x\n action alow\n'), /line 3.*Nothing was changed/s);
    assert.match(await restore(web, '\n'), 'This configuration is empty');
    assert.match(await restore(web, Buffer.alloc(17e6, '!\n')), 'larger than 16 MB');
    assert.match(await restore(web, FACTORY), /would remove every password.*name="consent"/s);
    assert.is((await status(web)).revision, 1);
    await restore(web, FACTORY, { consent: 'on' });
    assert.not.match(await web.box.exec('show running-config'), 'password');
  }));

test('a rollback goes by the number that the page showed, and one that would lock out is only tried', () =>
  withWeb({ config: `${FACTORY + account('admin')}no service http\n` }, async (web) => {
    for (const line of ['service http', 'hostname third', 'hostname fourth']) await web.box.configure(line);
    await logIn(web);
    assert.match((await web.get('/revisions/3')).text, /\+hostname third.*-hostname fourth/s);
    await web.box.configure('hostname fifth');
    await web.post('/revisions/3');
    assert.equal([(await status(web)).hostname, (await status(web)).undoInMs], ['third', null]);
    assert.is((await web.get('/revisions/99')).status, 404);
    await web.post('/revisions/1');
    assert.is((await status(web)).undoInMs, 90_000);
    await web.box.advance(90_000);
    assert.is((await status(web)).hostname, 'third');
  }));

test('a rollback to before the first password asks first', () =>
  withWeb({}, async (web) => {
    await web.post('/setup', { password: 'long enough', again: 'long enough' });
    assert.match((await web.post('/revisions/1')).text, 'remove every password');
    assert.is((await status(web)).revision, 2);
    await web.post('/revisions/1', { consent: 'on' });
    assert.is((await status(web)).revision, 3);
  }));

test('a factory reset needs its box ticked, and then says where to go', () =>
  withWeb({ config: OFFICE }, async (web) => {
    await logIn(web);
    await web.post('/reset', { mode: 'dhcp-both' });
    assert.match(await web.box.exec('show running-config'), 'user ann');
    assert.match((await web.post('/reset', { mode: 'dhcp-both', consent: 'on' })).text, 'Go to ashlar.internal');
    assert.equal(
      (await web.box.show('subnets')).map(({ name }) => name),
      ['inside', 'outside'],
    );
    assert.match((await web.get('/')).text, 'Set a password');
  }));

test('an uploaded upgrade is refused with its fault, or written and then shown as restarting', async () => {
  const { box, b, told } = await boxWithSlots();
  const archive = archiveOf('2.0.0');
  await withWeb({ box }, async (web) => {
    const page = await web.open('/upgrade');
    const send = async (buffer) => {
      await page.getByLabel('Upgrade file').setInputFiles({ name: 'ashlar.upgrade', mimeType: 'text/plain', buffer });
      await page.getByRole('button', { name: 'Install and restart' }).first().click();
    };
    assert.equal(await faultsOn(page), []);
    await send(archive);
    await page.getByText('This is not an upgrade file').waitFor();
    await send(signed(archive).subarray(0, -1));
    await page.getByText('it ends after').waitFor();
    await send(signed(archive));
    await page.getByText('Restarting').first().waitFor();
    assert.equal(await faultsOn(page), []);
    assert.ok(readFileSync(b.device).subarray(1024).equals(archive.subarray(1024)));
    await until('the restart', () => box.advance(500).then(() => told.includes('reboot')));
    assert.equal(web.complaints, []);
  });
});

test('an upgrade from a URL shows how far it has come', async () => {
  const { box } = await boxWithSlots();
  const file = signed(Buffer.concat([archiveOf('2.0.0'), Buffer.alloc(13e6)]));
  let sendRest = () => {};
  const server = createServer((_, response) => {
    response.write(file.subarray(0, 10e6));
    sendRest = () => response.end(file.subarray(10e6));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  await withWeb({ box }, async (web) => {
    const page = await web.open('/upgrade');
    await page.getByLabel('Web address').fill(`http://127.0.0.1:${server.address().port}/`);
    await page.getByRole('button', { name: 'Install and restart' }).last().click();
    await page.locator('progress[value^="5"]').waitFor();
    assert.equal(await faultsOn(page), []);
    sendRest();
    await page.getByText('Restarting').waitFor();
  });
});

test.run();
