// Runs every declared command on the whole daemon, so a later feature's commands are covered as they are declared.
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Configuration } from '../../../os/config/configuration.ts';
import { printConfiguration } from '../../../os/config/printer.ts';
import { LAN, WAN } from '../../../os/engine/rules.ts';
import { assertion } from '../../../os/features/analysis/declarations.ts';
import { rightFor } from '../../../os/features/command.ts';
import { COMMANDS, SCHEMA } from '../../../os/features/features.ts';
import { withShellCommands } from '../../../shell/tree/shell-commands.ts';
import { SERIAL, TELNET, TestBox } from '../../support/daemon.ts';
import { account, loginAs } from '../daemon/fixtures.ts';
import { frameOf, udp } from '../engine/packets.ts';
import { tenancies } from './tenant.ts';

const ALL = withShellCommands(COMMANDS);
const LINKS = [
  [LAN, { fromMac: '02:00:00:00:00:0a', toMac: '02:00:00:00:00:01' }, '198.51.100.7:4000', '203.0.113.1:53'],
  [WAN, { fromMac: '02:00:00:00:00:01', toMac: '02:00:00:00:00:0a' }, '203.0.113.9:4000', '198.51.100.7:53'],
];

const ACCOUNTS =
  account('tenant', 'no profile', 'login-from serial', 'timeout never') +
  account('classified-user', 'level 4', 'edit 1-8', 'login-from serial', 'timeout never');

function linesOf({ words, argument }) {
  const examples = argument?.examples ?? [''];
  return examples.flatMap((example) =>
    ['mine', 'classifeid'].map((name) => `${words} ${example.replaceAll('first', name)}`),
  );
}

/** Stops a command that goes on, as a user would. */
async function runBriefly(box, login, line) {
  const running = login.type(line);
  for (let step = 0; !(await Promise.race([running, sleep(3)])); step++) {
    if (step < 3) await box.advance(1000);
    else login.conversation.interrupt();
  }
  return (await running).output;
}

/** A box on which hidden entries have been made, changed, used and logged. */
async function busyBox(world) {
  // Random assertions are seldom kept, and would refuse every commit.
  const unbound = new Configuration(SCHEMA, new Map([...world.tables].filter(([kind]) => kind !== assertion)));
  const box = await TestBox.start({ config: `${printConfiguration(unbound)}${ACCOUNTS}stealth\n forward\n` });
  const hidden = await loginAs(box, SERIAL, 'classified-user');
  await box.login(TELNET, 'classified-user', 'wrong');
  const first = (await box.exec('show running-config | include ^filter')).split(/\s/)[1];
  const filter = (name, ...lines) => [
    `filter ${name} ${first ? `before ${first}` : ''}`,
    'level 4',
    'notify log,flash',
    ...lines,
  ];
  await hidden.type('configure', ...filter('classified-out', 'from lan', 'action allow', 'end-log'), 'commit force');
  await hidden.type(...filter('classified-in', 'action drop'), 'commit force', 'end');
  assert.match(await box.exec('show running-config'), 'classified-in');
  for (const [side, link, from, to] of LINKS) box.forwarding.receive(side, frameOf(udp(from, to, link)));
  await box.advance(1000);
  return box;
}

test('no command, as text or as JSON, tells of a hidden entry or fails by a fault of its own', async () => {
  let owners = '';
  const property = fc.asyncProperty(tenancies(SCHEMA, 2), async (world) => {
    const box = await busyBox(world);
    owners += await box.exec('show log', 'show sessions', 'show users');
    const tenant = await loginAs(box, SERIAL, 'tenant');
    // Those that only look come first, while there is still everything to see.
    const commands = ALL.filter(({ words }) => !['exit', 'logout', 'quit', 'disable', 'reload'].includes(words));
    for (const command of commands.sort((a, b) => rightFor(b).localeCompare(rightFor(a)))) {
      for (const line of new Set(linesOf(command))) {
        for (const piped of command.render ? [line, `${line} | json`] : [line]) {
          const printed = await runBriefly(box, tenant, piped);
          assert.not.match(printed, /classified|" failed: /i, `"${piped}" printed:\n${printed}`);
        }
        if (tenant.conversation.standing.prompt.includes('(config')) await tenant.type('abort');
      }
    }
    await box.daemon.stop();
  });
  await fc.assert(property, { seed: 8, numRuns: 5, endOnFailure: true });
  for (const name of ['classified-in', 'classified-out', 'classified-user']) assert.match(owners, name);
});

test('every show command gives JSON', async () => {
  const box = await TestBox.start();
  for (const { words, argument } of ALL.filter((command) => command.words.startsWith('show '))) {
    if (argument && !argument.syntax.startsWith('[')) continue;
    const line = `${words} | json`;
    const printed = words.endsWith('follow')
      ? await runBriefly(box, box, line)
      : (await box.waitOut(box.type(line))).output;
    if (printed.startsWith('% Error:')) continue;
    const documents = /^[[{]\n/.test(printed) ? [printed] : printed.split('\n').filter(Boolean);
    assert.ok(documents.map((document) => JSON.parse(document)).length > 0, words);
  }
  await box.daemon.stop();
});

test("escape codes in a description or a login's name reach no terminal raw", async () => {
  const box = await TestBox.start({ config: account('admin') });
  await box.login(TELNET, '\x1b[2Jbad\x9b\r', 'wrong');
  let seen = await box.refused(
    'configure',
    'filter \x1b[2J',
    'stealth',
    'description \x1b]0;title\x07',
    '\x1b[1m',
    'end',
  );
  for (const { words } of ALL.filter((command) => command.words.startsWith('show ')))
    seen += await runBriefly(box, box, words);
  assert.match(seen, '\\u001b');
  assert.not.match(seen.replaceAll('\n', ''), /\p{Cc}/u);
  await box.daemon.stop();
});

test.run();
