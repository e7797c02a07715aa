import { execFileSync } from 'node:child_process';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { trustedAuthorities } from '../../../os/services/email/authorities.ts';
import { scratchFolder } from '../../support/scratch.ts';

function rootOf(organisation) {
  const request = 'req -x509 -newkey ed25519 -nodes -config /dev/null -keyout key -subj'.split(' ');
  return String(execFileSync('openssl', [...request, `/O=${organisation}`], { cwd: scratchFolder(), stdio: 'pipe' }));
}

test('the distrusted roots are left out, and a list without them is left to Node', () => {
  const [sound, ...distrusted] = ['Example', 'eMudhra Inc', 'eMudhra Technologies Limited'].map(rootOf);
  assert.equal(trustedAuthorities([sound, ...distrusted]), [sound]);
  assert.is(trustedAuthorities([sound]), undefined);
});

test.run();
