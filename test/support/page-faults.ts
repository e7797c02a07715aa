// What is wrong with the page that a browser shows: for axe-core, and for the width of a phone.
import axe from 'axe-core';

const LOOKS = [
  { colorScheme: 'light', width: 1280 },
  { colorScheme: 'dark', width: 360 },
];

export async function faultsOn(page) {
  const faults = [];
  await page.evaluate(axe.source);
  for (const { colorScheme, width } of LOOKS) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 800 });
    const { violations } = await page.evaluate('axe.run({ resultTypes: ["violations"] })');
    for (const { id, impact, nodes } of violations) {
      if (impact === 'serious' || impact === 'critical') faults.push(`${colorScheme}: ${id} at ${nodes[0].html}`);
    }
    if ((await page.evaluate('document.documentElement.scrollWidth')) > width) faults.push(`wider than ${width}`);
  }
  await page.setViewportSize({ width: LOOKS[0].width, height: 800 });
  return faults;
}
