// axe-core on the commands' pages.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { commandPath } from '../../../shell/web/pages/paths.ts';
import { FACTORY } from '../../support/daemon.ts';
import { faultsAt, faultsOn } from '../../support/page-faults.ts';
import { withWeb } from '../../support/web.ts';

test('no page has a serious fault, light or dark, or is wider than a phone', () =>
  withWeb({ config: `${FACTORY}user nobody\n view 1-8\n edit 1-8\n` }, async (web) => {
    const { commands } = await web.box.conversation.desk.outline();
    // Commands whose arguments are alike have the same page.
    const forms = new Map(
      commands.map(({ words, argument, takesFile }) => [`${argument?.syntax} ${!takesFile}`, commandPath(words)]),
    );
    const page = await web.open('/commands');
    const faults = await faultsAt(page, ['/commands', ...forms.values(), '/commands/show_filters', '/commands/setup']);
    await page.getByRole('button', { name: 'Run' }).click();
    await page.getByText('Waiting for your answer').waitFor();
    assert.equal([...faults, ...(await faultsOn(page)), ...web.complaints], []);
  }));

test.run();
