// Lists, forms and commands in a real browser, with scripts and without.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import type { Configuration } from '../../../os/config/configuration.ts';
import { ALL_RIGHTS } from '../../../os/config/rights.ts';
import { FACTORY } from '../../support/daemon.ts';
import { TestWeb } from '../../support/web.ts';

const MARKUP = `</textarea></option>"'><img src=x onerror=alert(1)><script>alert(2)</script> {traffic} $& &amp;`;
const CONFIG = `${FACTORY}user nobody\n view 1-8\n edit 1-8\nprofile late\n hours sat 9:30-12:15\n`;

let web: TestWeb;
let start: Configuration;

test.before(async () => {
  web = await TestWeb.start({ config: CONFIG });
  start = web.box.appliance.configuration();
});
test.after.each(async () => {
  const base = web.box.appliance.configuration();
  await web.box.appliance.commit({
    base,
    configuration: start,
    renames: [],
    author: { origin: { way: 'local' }, rights: () => ALL_RIGHTS },
  });
});
test.after(() => web.close());

const open = (path, options = {}) => web.open(path, { viewport: { width: 1360, height: 1000 }, ...options });
const running = () => web.box.exec('show running-config');
const order = async () =>
  (await web.box.show('running-config')).entries
    .filter(({ kind }) => kind === 'filter')
    .map(({ name }) => name)
    .slice(0, 3);
const press = (page, name) => page.getByRole('button', { name, exact: true }).click();
const told = (page, text) => page.locator('#notices').getByText(text).waitFor();

test('without scripts, on a phone: the menu, a new filter, its review, and moving it', async () => {
  const page = await open('/commands', { javaScriptEnabled: false, viewport: { width: 390, height: 800 } });
  await press(page, 'Menu');
  await page.locator('summary', { hasText: 'Firewall' }).click();
  await page.getByRole('link', { name: 'Filters', exact: true }).click();
  await page.getByRole('link', { name: 'New filter' }).click();
  await page.getByLabel('Name').fill('imap-in');
  await page.getByRole('group', { name: 'From' }).getByLabel('WAN').check();
  await page.getByLabel('TCP').check();
  await page.getByLabel('Target port').fill('imaps');
  await page.getByRole('radio', { name: 'Allow' }).check();
  await page.getByLabel('Place').selectOption({ label: 'Before outgoing' });
  await page.getByText('Rarely used settings').click();
  await page.getByLabel('Log at the end').check();
  await press(page, 'Review first');
  await press(page, 'Apply');
  await press(page, 'Move imap-in up');
  await page.getByRole('switch', { name: 'Use imap-in' }).click();
  await told(page, 'imap-in is suspended.');
  assert.equal(await order(), ['manage-from-lan', 'imap-in', 'block-file-sharing']);
  assert.match(
    await running(),
    'imap-in\n from wan\n protocol tcp\n target-port 993\n action allow\n end-log\n suspend\n',
  );
});

test('without scripts: the grid and its shortcuts', async () => {
  const page = await open('/config/profile/late', { javaScriptEnabled: false });
  await page.getByLabel('Sun 23:00').check();
  await page.getByRole('combobox', { name: 'Shortcut for Mon' }).selectOption({ label: '9 to 5' });
  await press(page, 'Save');
  await told(page, 'late is saved.');
  assert.match(await running(), 'late\n hours mon 9-17\n hours sun 23-24\n hours sat 9:30-12:15\n');
});

test('a row is dragged, and moved by keyboard; Escape puts it back', async () => {
  const page = await open('/config/filter');
  const grip = (name) => page.getByRole('button', { name: `Reorder ${name}` });
  await grip('smtp-in').dragTo(page.locator('[data-name=block-file-sharing]'), { targetPosition: { x: 30, y: 5 } });
  await told(page, 'smtp-in is moved.');
  assert.equal(await order(), ['manage-from-lan', 'smtp-in', 'block-file-sharing']);
  await page.waitForLoadState();
  await grip('outgoing').focus();
  for (const key of ['Space', 'ArrowDown', 'ArrowDown', 'Escape', 'Space', 'ArrowUp', 'ArrowUp'])
    await page.keyboard.press(key);
  assert.is(await page.locator('#reorder-news').textContent(), 'outgoing is at place 2');
  await page.keyboard.press('Space');
  await told(page, 'outgoing is moved.');
  assert.equal(await order(), ['manage-from-lan', 'outgoing', 'smtp-in']);
  await page.locator('[data-name=outgoing] [data-grip]:focus').waitFor();
});

test('the grid is painted with the pointer, the keyboard and the shortcuts', async () => {
  const page = await open('/config/profile/late');
  const cell = (name) => page.getByLabel(name, { exact: true });
  await cell('Mon 18:00').dragTo(cell('Wed 20:00'));
  await cell('Wed 20:00').click();
  for (const key of ['ArrowRight', 'Space']) await page.keyboard.press(key);
  await press(page.getByRole('group', { name: 'Shortcut for Thu' }), 'Copy day before');
  await press(page.getByRole('group', { name: 'Shortcut for Sun' }), 'All day');
  await press(page, 'Save');
  await told(page, 'late is saved.');
  const periods = ['mon,tue 18-21', 'wed,thu 18-20', 'wed,thu 21-22', 'sun 0-24', 'sat 9:30-12:15'];
  assert.match(await running(), `late\n${periods.map((period) => ` hours ${period}\n`).join('')}!`);
});

test('a subnet shows its range as it is typed, takes several rows, and counts its trial down', async () => {
  const page = await open('/config/subnet/add');
  await page.getByLabel('Name', { exact: true }).fill('home');
  await page.getByRole('radio', { name: 'LAN' }).check();
  await page.locator('[name=address]').fill('10.0.5.1/21');
  assert.is(await page.locator('output').textContent(), 'Covers 10.0.0.0 to 10.0.7.255');
  const rows = page.getByRole('group', { name: 'Reserved addresses' });
  for (const n of [1, 2, 3]) {
    await rows.getByLabel('MAC').last().fill(`02:00:00:00:00:0${n}`);
    await rows.getByLabel('Address').last().fill(`10.0.0.${n}`);
    await press(rows, 'Add another');
  }
  await rows.getByRole('button', { name: 'Remove' }).nth(1).click();
  await press(page, 'Save');
  await press(page, 'Apply');
  await page.getByRole('timer').filter({ hasNotText: '1:30' }).waitFor();
  await press(page, 'Keep');
  await told(page, 'The change is kept.');
  assert.match(
    await running(),
    ' dhcp reserve 02:00:00:00:00:01 10.0.0.1\n dhcp reserve 02:00:00:00:00:03 10.0.0.3\n!',
  );
});

test("a command's output streams in until it is stopped", async () => {
  const page = await open('/commands/show_log_follow');
  await web.box.configure('hostname streamed');
  await web.box.advance(1000);
  await page.locator('#output').getByText(`revision ${web.box.appliance.history.current}`).waitFor();
  await press(page, 'Stop');
  await page.getByText('Done', { exact: true }).waitFor();
});

test('markup in a description stays text wherever it is shown', async () => {
  const page = await open('/config/filter/outgoing');
  const isText = async () => {
    assert.match(await page.locator('main').textContent(), MARKUP);
    assert.is(await page.locator('main :is(img, script)').count(), 0);
  };
  await page.getByLabel('Description').fill(MARKUP);
  await press(page, 'Review first');
  await page.getByText('Nothing has changed yet.').waitFor();
  await isText();
  await press(page, 'Apply');
  await told(page, 'outgoing is saved.');
  await isText();
  for (const path of ['/commands/show_running-config', '/config/filter?search=onerror', '/config/filter/outgoing']) {
    await page.goto(path);
    await isText();
  }
  assert.is(await page.getByLabel('Description').inputValue(), MARKUP);
  await page.goto(
    `/config/filter/add?${new URLSearchParams({ name: MARKUP, from: MARKUP, action: MARKUP, profile: MARKUP })}`,
  );
  await isText();
});

test('no script has failed, and the content security policy has refused nothing', () => {
  assert.equal(web.complaints, []);
});

test.run();
