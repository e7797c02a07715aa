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

/** Of each of these pages, with its folded parts open. */
export async function faultsAt(page, paths) {
  const faults = [];
  for (const path of paths) {
    await page.goto(path);
    await page.evaluate(`for (const fold of document.querySelectorAll('main details')) fold.open = true`);
    faults.push(...(await faultsOn(page)).map((fault) => `${path}, ${fault}`));
  }
  return faults;
}
