// What the image's build makes of packages that lack security fixes.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { requireSecurityUpdates } from '../../../images/build/debian.ts';
import { warningsAbout } from '../../../images/build/image.ts';
import { FIXED_NODE } from '../../../images/build/recipe.ts';

const listing = (version) => `Files from conda-forge's packages\n  libuv 1.52.1\n  nodejs ${version}\n`;

test('a Node from before the last security release gets a warning', () => {
  for (const version of ['26.9.0', '26.13.0']) assert.match(warningsAbout(listing(version)).join(), `Node ${version}`);
  for (const version of [FIXED_NODE, '26.100.0']) assert.equal(warningsAbout(listing(version)), []);
});

test("without Debian's security updates there is no image", () => {
  requireSecurityUpdates('bookworm\nbookworm-security\nbookworm-updates\n');
  assert.throws(() => requireSecurityUpdates('bookworm\nbookworm-updates\n'), /security updates/);
});

test.run();
