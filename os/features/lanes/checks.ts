/** Settings of lanes that cannot do what they seem to. */
import type { Configuration } from '../../config/configuration.ts';
import type { Report } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { rate } from '../../config/values/quantities.ts';
import { lanesOf } from './compile.ts';
import { lane } from './declarations.ts';

const MOST_LANES = 1000;
const { toWan, toLan } = lane.settings;

function checkDirection(master: Entry, others: readonly Entry[], setting: typeof toWan, report: Report): void {
  const cap = master.get(setting);
  if (cap?.give || cap?.take) {
    report.warning({ entry: master, setting }, '"give" and "take" do nothing here: the master is above all lanes.');
  }
  const givers = others.filter((entry) => entry.get(setting)?.give);
  for (const entry of others) {
    const speed = entry.get(setting);
    if (speed?.take && givers.every((giver) => giver === entry)) {
      const advice = `Add "give" to the "${setting.keyword}" line of another lane.`;
      report.warning({ entry, setting, mentions: others }, `There is nothing for it to take. ${advice}`);
    }
    if (speed && cap && speed.rate > cap.rate) {
      const message = `It cannot reach this rate, as the master allows only ${rate.print(cap.rate)}.`;
      report.warning({ entry, setting, mentions: [master] }, message);
    }
  }
}

export function checkLanes(configuration: Configuration, report: Report): void {
  const { master, others } = lanesOf(configuration);
  if (others.length > MOST_LANES) {
    report.error({ entry: others[MOST_LANES] }, `There can be at most ${MOST_LANES} lanes besides the master.`);
    return;
  }
  for (const setting of [toWan, toLan]) checkDirection(master, others, setting, report);
}
