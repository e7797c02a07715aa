/** `ashlar lab --check`. */
import type { Check } from './lab.ts';

/** Prints each result as it comes, and returns whether all passed. */
export async function runChecks(checks: readonly Check[], print: (line: string) => void): Promise<boolean> {
  let failed = 0;
  for (const { claim, prove } of checks) {
    try {
      const evidence = await prove();
      print(`pass  ${claim}${evidence ? ` (${evidence})` : ''}`);
    } catch (error) {
      failed++;
      print(`FAIL  ${claim}\n${(error as Error).message.replace(/^/gm, '        ')}`);
    }
  }
  print(`\n${checks.length - failed} passed, ${failed} failed`);
  return failed === 0;
}
