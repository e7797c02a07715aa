// What a person does with no manual, by clicking in Chromium on a LAN host, and what real packets then do.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { connection, fetchesAs, reaches } from '../../shell/cli/host/lab/probes.ts';
import { forwardPort, HOME, household, logIn, SERVER, setUp, WAN_ADDRESS } from '../support/household.ts';
import { until, withNetwork } from '../support/namespaces.ts';
import { faultsOn } from '../support/page-faults.ts';

const MARKUP = '<img/src/onerror=alert(1)>';

function atHome(use, options = {}) {
  return withNetwork(async (network) => {
    const home = await household(network);
    const browser = await home.openBrowser();
    try {
      const page = await browser.newPage({ baseURL: HOME, ...options });
      const complaints = [];
      page.on('pageerror', (error) => complaints.push(error.message));
      page.on('console', (line) => /Content.Security.Policy/i.test(line.text()) && complaints.push(line.text()));
      await page.goto('/');
      const main = page.getByRole('main');
      await use({
        ...home,
        page,
        main,
        press: (name, within = main) =>
          within.getByRole('button', { name }).or(within.getByRole('link', { name })).first().click(),
        sees: (text) => main.getByText(text).first().waitFor(),
        isShut: async (address, port) =>
          assert.not.ok((await home.internet.run(connection(address, port))).ok, `port ${port}`),
      });
      assert.equal(complaints, []);
    } finally {
      await browser.close();
    }
  });
}

test('on a stealth box, with no JavaScript: a password, mail, forwarded ports and the busiest host', () =>
  atHome(
    async ({ page, main, press, sees, isShut, internet, server, television, stream }) => {
      await setUp(page, 'Stealth');
      assert.match(await television.must(['curl', '-si', '--noproxy', '*', HOME]), 'HTTP/1.1 401');

      await isShut(SERVER, 25);
      await press('Let mail in');
      await reaches(internet, SERVER, 25, server);
      await main.getByRole('switch', { name: 'smtp-in', checked: true }).click();
      await sees('The filter smtp-in is off.');
      await Promise.all([25, 8080, 2222].map((port) => isShut(SERVER, port)));

      await press('Forward a port');
      await forwardPort(page, { Port: '8080', 'Send it to': SERVER });
      await reaches(internet, SERVER, 8080, server);
      await forwardPort(page, { Port: '2222', 'Send it to': SERVER, 'Port on the device': 'ssh' });
      await reaches(internet, SERVER, 2222, server);
      await press('Remove', main.getByRole('listitem').filter({ hasText: '2222' }));
      await sees('no longer forwarded');
      await isShut(SERVER, 2222);

      stream(television, 500_000, 1000);
      await page.goto('/');
      await press('Who is using the line');
      await press('Measure now');
      await until('the television to lead', async () => {
        const isLeading = /203\.0\.113\.11.*Mbit/s.test(await main.locator('tbody').allInnerTexts().then(String));
        return isLeading || void (await page.reload());
      });
    },
    { javaScriptEnabled: false },
  ));

test('as a router: the same four, then a lease, a session, the log and the alert, all fit for axe-core', () =>
  atHome(
    async ({
      page,
      main,
      press,
      sees,
      isShut,
      box,
      internet,
      laptop,
      server,
      television,
      stream,
      reconnect,
      wanCable,
    }) => {
      const faults = {};
      const inspect = async () => {
        const found = await faultsOn(page);
        // The least room that a table has beside the menu.
        await page.setViewportSize({ width: 900, height: 800 });
        if ((await page.evaluate('document.documentElement.scrollWidth')) > 900) found.push('wider than 900');
        if (found.length > 0) faults[page.url()] = found;
      };
      await inspect();
      await page.goto('/setup');
      await inspect();
      await page.goto('/');
      await setUp(page, 'Router');
      await sees('Reconnect each device');
      assert.match(await box.exec('trace from lan tcp 2001:db8::2 2001:db8:1::1 stealth'), 'Result: drop');
      const [, viewer] = await reconnect(laptop, television, server);
      await fetchesAs(television, WAN_ADDRESS);
      await logIn(page);

      await Promise.all([25, 8022].map((port) => isShut(WAN_ADDRESS, port)));
      await press('Let mail in');
      await forwardPort(page, { 'Send it to': 'server' });
      await reaches(internet, WAN_ADDRESS, 25, server);
      await box.configure('filter shut', 'from wan', 'action reject', 'notify log,flash');
      await forwardPort(page, { Port: '8022', 'Send it to': 'Server', 'Port on the device': '22' });
      await reaches(internet, WAN_ADDRESS, 8022, server);
      await forwardPort(page, { Port: '25', 'Send it to': 'television' });
      await sees('The port map forward-25 already sends this port on.');
      await inspect();

      await page.goto('/');
      await press('Who is using the line');
      const viewing = stream(television, 500_000, 1000);
      await main.locator('tbody tr:first-child', { hasText: /television.*Mbit/s }).waitFor();
      await inspect();
      await box.configure('filter bedtime before outgoing', `source ${viewer}`, 'action reject');
      await press('television');
      await inspect();
      assert.ok(viewing.running);
      await press('End', main.getByRole('row', { name: 'TCP 443' }));
      await until('the stream to be refused', () => !viewing.running);

      const again = stream(server, 200_000, 1000);
      await page.goto('/hosts');
      await main.getByRole('row', { name: 'server' }).waitFor();
      await page.goto('/leases');
      await press('Block or limit', main.getByRole('row', { name: 'server' }));
      await inspect();
      await page.getByLabel('Block its internet').selectOption('At all times');
      await press('Save');
      await until('the blocked stream to end', () => !again.running);

      await page.goto('/log');
      // What was still on its way to the ended streams may have used up this filter's lines for ten seconds.
      const isLogged = async () => {
        await isShut(WAN_ADDRESS, 22);
        return (await box.exec('show log')).includes(`${WAN_ADDRESS}:22\n`);
      };
      await until('the knock to be logged', isLogged, 60_000);
      await press('Why?', main.getByRole('listitem').filter({ hasText: 'TCP 22' }).first());
      await sees('This is blocked, and the sender is told so.');
      await inspect();
      await page.goBack();
      await press('Allow this', main.getByRole('listitem').filter({ hasText: 'TCP 22' }).first());
      await sees('filter allow-tcp-22 before shut');
      await press('Apply');
      await sees('now allows it');
      assert.match((await internet.run(connection(WAN_ADDRESS, 22))).output, 'SSH-2.0');
      await isShut(WAN_ADDRESS, 23);

      await television.must(['busybox', 'udhcpc', '-fqn', '-i', 'eth0', '-s', '/bin/true', '-x', `hostname:${MARKUP}`]);
      await page.goto('/leases');
      await press('Reserve', main.getByRole('row', { name: 'img-src-onerror-alert-1' }));
      await sees(`This device will always get ${viewer}.`);
      assert.is((await box.show('dhcp leases')).filter(({ reserved }) => reserved).length, 2);
      await inspect();

      for (const path of [
        '/log',
        '/usage',
        '/revisions',
        '/revisions/3',
        '/upkeep',
        '/upgrade',
        '/restart',
        '/reset',
        '/',
      ]) {
        await page.goto(path);
        await inspect();
      }
      await wanCable.unplug();
      await sees('No cable');
      await press('Clear the alert');
      await sees('The alert is cleared.');
      assert.is((await box.show('status')).alert, null);
      assert.equal(faults, {});

      await page.goto('/restart');
      await press('Restart now');
      await page.getByRole('heading', { name: 'Log in' }).waitFor({ timeout: 60_000 });
    },
  ));

test.run();
