import fc from 'fast-check';
import { html as honoHtml } from 'hono/html';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { attributes, html } from '../../../shell/web/pages/markup.ts';

test("any content is written as Hono's own tag writes it", () => {
  const text = fc.string({ unit: fc.constantFrom(...`<>&"'a; =$&\n😀`) });
  const { content } = fc.letrec((again) => ({
    content: fc.oneof(text, fc.integer(), fc.constantFrom(true, false, null, undefined), fc.array(again('content'))),
  }));
  const written = (tag, one, other) => String(tag`<p title="${one}">${tag`<b>${other}</b>`}${one}</p>`);
  fc.assert(
    fc.property(content, content, (one, other) => assert.is(written(html, one, other), written(honoHtml, one, other))),
  );
});

test('data cannot pass for markup', () => {
  const lookalike = { isEscaped: true, source: '<b>', toString: () => '<b>' };
  assert.is(String(html`${lookalike}`), '&lt;b&gt;');
});

test("an attribute's value stays within its quotes, and one without a value is left out", () => {
  const all = { a: '" onclick="x', b: true, c: false, d: undefined, e: 0, f: '' };
  assert.is(String(attributes(all)), ' a="&quot; onclick=&quot;x" b e="0" f=""');
});

test.run();
