// A home with a factory-fresh appliance in its line, and a browser on the laptop.
//
//   laptop ─────┐
//   television ─┼── lan [ashlar] wan ── router ── internet
//   server ─────┘                       203.0.113.1
import { Lab } from '../../shell/cli/host/lab/lab.ts';
import {
  giveAddress,
  makeUplink,
  ROUTER,
  serve,
  serveDhcp,
  takeLease,
  WEB_SERVER,
} from '../../shell/cli/host/lab/surroundings.ts';
import { chromiumOn } from './chromium.ts';
import { boundTo } from './dhcp-lab.ts';
import { until } from './namespaces.ts';

export const HOME = 'http://ashlar.internal';
export const PASSWORD = 'correct horse';
/** What the router leases, and the server's address until the appliance is the router. */
export const [WAN_ADDRESS, SERVER] = ['203.0.113.2', '203.0.113.12'];

/** Writes to each caller at the rate that it names, in bytes a second, swelling and fading. */
const SOURCE = `
  const swell = (seed) => 1 + 0.45 * Math.sin(Date.now() / 7000 + seed) + 0.3 * Math.sin(Date.now() / 2900 + 2 * seed);
  const pour = (socket, rate) => setInterval(() => socket.writable && socket.write(Buffer.alloc((rate / 10) * swell(rate))), 100);
`;
const STREAMER = `${SOURCE}
  require('net').createServer((s) => s.on('error', () => {}).once('data', (d) => pour(s, parseInt(d)))).listen(443);`;
const VIEWER = `${SOURCE}
  const [down, up] = process.argv.slice(1);
  const socket = require('net').connect(443, '${WEB_SERVER}').on('error', () => process.exit()).resume();
  socket.write(down + ' ');
  pour(socket, Number(up));
  setTimeout(() => process.exit(), 900000);`;

export async function household(network) {
  const lab = new Lab(network);
  const box = await lab.box();
  const hub = await lab.switchOn(box.lan);
  const hosts = [];
  for (const name of ['laptop', 'television', 'server']) hosts.push(await lab.hostOn(hub, name));
  const [laptop, television, server] = hosts;
  const { internet, router } = await makeUplink(lab, box);
  await Promise.all([
    box.start(),
    serveDhcp(router, WAN_ADDRESS),
    serve(server, 22, 25, 80, 8080),
    internet.serve('tcp', 443, [process.execPath, '-e', STREAMER]),
    ...hosts.map((host, i) => giveAddress(host, `203.0.113.${10 + i}/28`, ROUTER)),
  ]);
  return {
    ...{ box, internet, laptop, television, server },
    wanCable: lab.cables.get('wan'),
    openBrowser: () => chromiumOn(laptop),
    /** Rates are in bytes a second. */
    stream: (host, down, up) => host.start([process.execPath, '-e', VIEWER, String(down), String(up)]),
    /** Once the appliance is the router. Resolves to the hosts' new addresses. */
    async reconnect(...which) {
      await boundTo(box, WAN_ADDRESS);
      return Promise.all(which.map(takeLease));
    },
  };
}

/** From the home page of a new box. */
export async function setUp(page, role) {
  await page.getByRole('link', { name: 'Set a password' }).click();
  await page.getByLabel('Password', { exact: true }).fill(PASSWORD);
  await page.getByLabel('The same again').fill(PASSWORD);
  await page.getByRole('radio', { name: new RegExp(`^${role}`) }).check();
  await page.getByRole('button', { name: 'Protect this appliance' }).click();
  await page.getByText('you are logged in as admin').waitFor();
}

/** Fills in the form that the page shows. `fields` go by their labels. */
export async function forwardPort(page, fields) {
  if (Object.keys(fields).length > 2) await page.getByText('More options').click();
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
  await page.getByRole('button', { name: 'Forward the port' }).click();
}

/** A login holds for one address, so a host that has taken a new one needs this. */
export async function logIn(page) {
  // A live page leaves for the login by itself, and Chromium drops requests when an address changes.
  await page.goto('about:blank').catch(() => {});
  await until('the login page', () => page.goto('/login').catch(() => undefined));
  await page.locator('[name=user]').fill('admin');
  await page.locator('[name=password]').fill(PASSWORD);
  await page.getByRole('button', { name: 'Log in' }).click();
  await page.getByRole('button', { name: 'Log out' }).waitFor();
}
