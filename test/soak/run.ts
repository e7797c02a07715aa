// npm run soak [-- month [DAYS] | real [MINUTES]]. docs/recovery.md says what each shows.
import { loadavg } from 'node:os';

const SOAKS = {
  month: async (days = 30) => (await import('./simulated.ts')).soakInMemory({ days }, console.log),
  real: async (minutes = 20) => (await import('./real.ts')).soakReally(minutes, console.log),
};

const [wanted, length] = process.argv.slice(2);
if (wanted !== undefined && !(Object.hasOwn(SOAKS, wanted) && (length === undefined || Number(length) > 0))) {
  console.error('Use: npm run soak [-- month [DAYS] | real [MINUTES]]');
  process.exit(2);
}
for (const name of wanted ? [wanted] : Object.keys(SOAKS)) {
  const faults = await SOAKS[name](length && Number(length));
  for (const fault of faults) console.log(`FAIL ${fault}`);
  console.log(`${name}: ${faults.length} faults, at a load of ${loadavg()[2].toFixed(1)}`);
  if (faults.length > 0) process.exitCode = 1;
}
