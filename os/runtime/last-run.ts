/** Reports a run that did not stop cleanly. Whatever starts the daemon again does so quietly, so nothing else would. */
import * as is from '../config/store/shape.ts';
import type { StateFile } from '../config/store/state-file.ts';
import { runningPart } from '../features/running.ts';

const CRASHED = 'Ashlar crashed, hung or was killed, and has been started again';
/** No alert: pulling the plug is how an appliance is turned off. */
const LOST_POWER = 'The machine lost its power or was reset while Ashlar was running';

export const lastRun = runningPart((context) => {
  const { machine, log } = context;
  /** While a daemon runs, the boot that it runs in. */
  const file: StateFile<string> = context.stateFile({ name: 'running', version: 1, shape: is.text });
  let hasStarted = false;
  return {
    start() {
      const [earlier, boot] = [file.read(), machine.bootId()];
      hasStarted = true;
      if (earlier === boot) return log.alert(CRASHED);
      if (earlier !== undefined) log.write('event', LOST_POWER);
      void file.write(boot);
    },
    stop() {
      // A start that has failed must leave the news for the next.
      if (hasStarted) void file.remove();
    },
  };
});
