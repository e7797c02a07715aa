// axe-core's verdict on a page in Chromium.
import axe from 'axe-core';

/** The serious and critical faults, light and dark, and any part that makes the page scroll sideways. */
export async function faultsOf(page) {
  const faults = [];
  await page.evaluate(axe.source);
  // Only colours differ in the dark.
  for (const [colorScheme, options] of [
    ['light', {}],
    ['dark', { runOnly: ['color-contrast', 'link-in-text-block'] }],
  ]) {
    await page.emulateMedia({ colorScheme });
    const { violations } = await page.evaluate(
      `axe.run(${JSON.stringify({ ...options, resultTypes: ['violations'], preload: false })})`,
    );
    for (const { id, impact, nodes } of violations) {
      if (impact === 'serious' || impact === 'critical')
        faults.push(`${page.url()}, ${colorScheme}: ${id} at ${nodes[0].html}`);
    }
  }
  const size = page.viewportSize();
  await page.setViewportSize({ width: 360, height: 740 });
  if (await page.evaluate('document.documentElement.scrollWidth > innerWidth'))
    faults.push(`${page.url()}: wider than a phone`);
  await page.setViewportSize(size);
  return faults;
}
