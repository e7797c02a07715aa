// A stream of commits, each naming the appliance after its number, is cut by kill -9 at a random moment.
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runLocally } from '../../../shell/cli/host/local-login.ts';
import { inline, withNetwork } from '../../support/namespaces.ts';

const KILLS = 200;
/** A few commits long, so that kills fall in every step of one. */
const LATEST_KILL_MS = 30;

/** A login over the control socket, as starting `ashlar exec` would take longer than many commits. */
async function converse(box, talk) {
  const printed = [];
  const screen = {
    interactive: false,
    print: async (text) => void printed.push(text),
    ask: async () => {},
    hangUp() {},
  };
  const type = async (conversation, line) => {
    const { failed } = await conversation.run(line);
    const output = printed.splice(0).join('');
    assert.not(failed, output);
    return output;
  };
  await runLocally(box.state, { ...screen, run: (conversation) => talk((line) => type(conversation, line)) });
}

/** Two lines far apart in the file, so that half a commit would show. */
const linesOf = (number) => [`hostname n${number}`, 'default-filter', `description n${number}`, 'commit'];

function killAgainAndAgain(delaysMs) {
  return withNetwork(async (network) => {
    const { box } = await inline(network);
    let [acknowledged, asked, cutShort] = [0, 0, 0];
    async function checkRestart(type) {
      const { hostname } = JSON.parse(await type('show status | json'));
      const number = Number(hostname.slice(1));
      assert.ok(number === acknowledged || number === asked, `${number} after ${acknowledged} was acknowledged`);
      assert.match(await type('show running-config'), ` description n${number}\n`);
      assert.equal(box.daemon.output.match(/alert: (?!Ashlar crashed).*/g), null);
      acknowledged = asked = number;
    }
    async function commitUntilKilled(type, delayMs) {
      await checkRestart(type);
      await type('configure terminal');
      const { pid } = box.daemon;
      const killing = sleep(delayMs).then(() => process.kill(pid, 'SIGKILL'));
      try {
        for (;;) {
          for (const line of linesOf(acknowledged + 1)) {
            if (line === 'commit') asked++;
            await type(line);
          }
          acknowledged = asked;
        }
      } finally {
        await killing;
      }
    }

    let config = 'hostname n0\ndefault-filter\n description n0\n';
    for (const delayMs of delaysMs) {
      await box.start({ config, cache: false, flags: ['--max-sessions', '1000'] });
      config = undefined;
      const ending = await converse(box, (type) => commitUntilKilled(type, delayMs)).catch((error) => error);
      if (!/stopped before it answered/.test(ending.message)) throw ending;
      await box.daemon.ended;
      if (asked > acknowledged) cutShort++;
    }
    await box.start();
    await converse(box, checkRestart);
    assert.ok(acknowledged > 0 && cutShort > 0, `${acknowledged} commits stood, and ${cutShort} were cut short`);
  });
}

test('kill -9 around commits leaves the old or the new configuration, and never loses an acknowledged one', async () => {
  const delaysMs = fc.sample(fc.noBias(fc.nat(LATEST_KILL_MS)), { seed: 3, numRuns: KILLS });
  // Two appliances share the kills, as much of a start is spent waiting for the kernel.
  await Promise.all([delaysMs.slice(0, KILLS / 2), delaysMs.slice(KILLS / 2)].map(killAgainAndAgain));
});

test.run();
