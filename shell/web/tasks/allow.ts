/** "Allow this": the narrowest filter that lets a refused session through. */

import { Hono } from 'hono';
import { isName } from '../../../os/config/values/text.ts';
import type { Verdict } from '../../../os/features/log/lines.ts';
import { mayEdit, needs, posted } from '../pages/asking.ts';
import { type Look, type PageContext, postButton } from '../pages/components.ts';
import type { Content } from '../pages/markup.ts';
import { notify } from '../pages/notices.ts';
import { localPath } from '../pages/paths.ts';
import { submit } from '../pages/submit.ts';
import type { WebEnv } from '../visit.ts';
import { hasPorts } from '../words/traffic.ts';
import { freeName } from './free-name.ts';

/** The source port is left open, as it is another each time. */
const MATCHED = ['from', 'to', 'protocol', 'source', 'target', 'targetPort', 'icmpType'] as const;

type Refused = Omit<Verdict, 'action' | 'sourcePort' | 'targetPort'> & { readonly targetPort?: number };

export function allowButton(c: PageContext, verdict: Refused, back: string, look: Look): Content {
  if (!mayEdit(c, 'filters')) return undefined;
  const match = { ...verdict, targetPort: hasPorts(verdict.protocol) ? verdict.targetPort : undefined };
  const fields = Object.fromEntries(MATCHED.map((key) => [key, match[key]?.toString()]));
  return postButton(c, c.var.browser.t('Allow this'), '/allow', { ...fields, filter: verdict.filter, back }, look);
}

export const allow = new Hono<WebEnv>().post('/allow', needs('edit', 'filters'), async (c) => {
  const { t } = c.var.browser;
  const given = await posted(c);
  const match = Object.fromEntries(MATCHED.filter(given).map((key) => [key, given(key)]));
  const name = await freeName(c, ['allow', given('protocol'), given('targetPort')].filter(Boolean), 'filter');
  // Just before the filter that refused it, and so after all that earlier ones refuse.
  const refuser = isName(given('filter')) && (await c.var.visit.desk.read({ kind: 'filter', name: given('filter') }));
  const before = refuser ? refuser.name : undefined;
  if (given('from') === 'wan' && given('to') === 'self') {
    const text = t(
      'This lets the sender reach the appliance itself. To send it on to a device, use "Forward a port" instead.',
    );
    notify(c, { tone: 'warn', text });
  }
  return submit(c, {
    changes: [{ does: 'set', kind: 'filter', name, ifVersion: null, before, values: { ...match, action: 'allow' } }],
    back: localPath(given('back')),
    review: true,
    title: t('Allow this traffic?'),
    done: t('The filter {name} now allows it.', { name }),
  });
});
