// Rules are loaded into the kernel, and what iptables-save then prints is imported. Both get the same packets.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { importRules } from '../../../os/import/import.ts';
import { ipPacket } from '../../unit/engine/packets.ts';
import {
  compared,
  conversations,
  crosses,
  dice,
  differs,
  engineVerdicts,
  isStray,
  isWider,
  onTheWire,
} from '../../unit/import/traffic.ts';
import { randomRules } from './random-rules.ts';

const SIDES = { wan: ['eth0'], lan: ['eth1'] };
const SETS = Number(process.env.IMPORT_SETS ?? 12);
const sample = (name) => readFileSync(new URL(`../../unit/import/samples/${name}`, import.meta.url), 'utf8');

/** The kernel may reject these in silence, which looks like a drop. It takes ICMP type 9 for an error. */
const mayGoUnanswered = ({ protocol, type }) => typeof protocol === 'number' || type === 9;

/** Returns a function that imports the rules with some options, and pairs the engine's verdicts with the kernel's. */
function inKernel(seed, rules, count = 600) {
  const packets = conversations(dice(seed), count, Object.keys(rules).map(Number));
  const job = {
    flavour: seed % 2 ? 'nft' : 'legacy',
    counters: seed % 3 === 0,
    rules,
    packets: packets.map((packet) => [packet.side, ipPacket(onTheWire(packet)).toString('hex')]),
  };
  const script = new URL('kernel-verdicts.py', import.meta.url).pathname;
  const { saved, verdicts } = JSON.parse(
    execFileSync('unshare', ['--net', 'python3', script], { input: JSON.stringify(job) }),
  );
  return async (options = {}) => {
    const { configuration } = importRules(saved, { ...SIDES, ...options });
    const seen = (all) =>
      all.map((verdict, i) => (verdict === 'reject' && mayGoUnanswered(packets[i]) ? 'drop' : verdict));
    const results = compared(packets, seen(verdicts), seen(await engineVerdicts(configuration, packets)));
    const expectNone = (isWrong) => {
      const wrong = results.find(isWrong);
      assert.not(wrong, wrong && `seed ${seed}: ${JSON.stringify(wrong)}\n${saved}\n${configuration}`);
    };
    return { results, expectNone };
  };
}

function randomSet(seed, isVague) {
  const random = dice(seed + 1_000_000);
  return inKernel(seed, { 4: randomRules(random, 4, isVague), 6: randomRules(random, 6, isVague) });
}

const opens = (packet) => !packet.isReply && !isStray(packet);

function expectEveryVerdict(results, least) {
  for (const verdict of ['allow', 'drop', 'reject']) {
    const count = results.filter(({ original, imported }) => original === verdict && imported === verdict).length;
    assert.ok(count >= least, `only ${count} packets met ${verdict}`);
  }
}

test("random rules that have equivalents give the kernel's verdict on every first packet", async () => {
  const all = [];
  for (let seed = 1; seed <= SETS; seed++) {
    const imported = randomSet(seed, false);
    (await imported({ sessions: true })).expectNone((packet) => opens(packet) && differs(packet));
    const { results, expectNone } = await imported();
    expectNone(isWider);
    all.push(...results);
  }
  expectEveryVerdict(all, 100);
});

test('with rules that have none, nothing passes that the kernel refuses', async () => {
  const all = [];
  for (let seed = 1001; seed <= 1000 + SETS; seed++) {
    const { results, expectNone } = await randomSet(seed, true)();
    expectNone(isWider);
    all.push(...results);
  }
  expectEveryVerdict(all, 100);
  assert.ok(
    all.some((packet) => opens(packet) && crosses(packet) && differs(packet)),
    'some became narrower',
  );
});

test("a router's rules give the kernel's verdicts, on replies too", async () => {
  for (const seed of [2, 3]) {
    const { results, expectNone } = await inKernel(seed, { 4: sample('router.rules') }, 3000)();
    expectNone((packet) => (isStray(packet) ? isWider(packet) : differs(packet)));
    expectEveryVerdict(results, 5);
  }
});

test('the rules of a host with containers and zones let nothing more through', async () => {
  const { results, expectNone } = await inKernel(5, { 4: sample('host.rules') }, 3000)();
  expectNone(isWider);
  expectEveryVerdict(results, 5);
});

test.run();
