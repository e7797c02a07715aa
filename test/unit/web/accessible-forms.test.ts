// axe-core on every list and form.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { entryPath, newEntryPath } from '../../../shell/web/pages/paths.ts';
import { FACTORY } from '../../support/daemon.ts';
import { faultsAt, faultsOn } from '../../support/page-faults.ts';
import { withWeb } from '../../support/web.ts';

const config = `${FACTORY}user nobody\n view 1-8\n edit 1-8
profile late\n hours sat 9:30-12:15\n hours sun 9-12\n ping 198.51.100.1
filter games\n action bounce\n profile never\n description ${'long'.repeat(40)}
tunnel office\n number 1\n reference 2\n secret correct horse battery staple\n`;

test('no page has a serious fault, light or dark, or is wider than a phone', () =>
  withWeb({ config }, async (web) => {
    const { kinds } = await web.box.conversation.desk.outline();
    const pages = new Map(kinds.map(({ form, title, keyword }) => [`${form} ${title}`, entryPath({ kind: keyword })]));
    const page = await web.open('/login');
    const faults = await faultsAt(page, [
      ...pages.values(),
      ...kinds.filter(({ form }) => form === 'named' || form === 'ordered').map(({ keyword }) => newEntryPath(keyword)),
      ...['profile/late', 'profile/always', 'tunnel/office', 'route/subnets', 'filter?search=zzz'].map(
        (path) => `/config/${path}`,
      ),
      ...['/login', '/nowhere'],
    ]);
    const after = async (button, text) => {
      await page.getByRole('button', { name: button, exact: true }).click();
      await page.getByText(text).first().waitFor();
      faults.push(...(await faultsOn(page)));
    };
    await page.goto('/config/filter/manage-from-lan');
    await page.getByLabel('Target port').fill('smpt');
    await after('Save', 'Nothing was saved');
    await page.getByLabel('Target port').fill('80');
    await page.getByRole('radio', { name: 'Drop' }).check();
    await web.box.configure('filter manage-from-lan', 'notify log');
    await after('Save', 'Somebody else');
    await after('Review first', 'Nothing has changed yet');
    await after('Apply', 'on trial');
    assert.equal([...faults, ...web.complaints], []);
  }));

test.run();
