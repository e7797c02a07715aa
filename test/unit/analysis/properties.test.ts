// The analysis against the engine: on every packet of a small space, and by `trace` for what it prints.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import * as b from '../../../os/analysis/boxes.ts';
import { Comparison } from '../../../os/analysis/differences.ts';
import { IN_IPV6 } from '../../../os/analysis/space.ts';
import { Configuration } from '../../../os/config/configuration.ts';
import { readConfiguration } from '../../../os/config/reader.ts';
import { ALL_RIGHTS } from '../../../os/config/rights.ts';
import { LAN, SELF, WAN } from '../../../os/engine/rules.ts';
import { breachesIn } from '../../../os/features/analysis/assertions.ts';
import { assertion } from '../../../os/features/analysis/declarations.ts';
import { impactOf } from '../../../os/features/analysis/impact.ts';
import { Study } from '../../../os/features/analysis/study.ts';
import { warningsBroughtBy, warningsIn } from '../../../os/features/analysis/warnings.ts';
import { SCHEMA } from '../../../os/features/features.ts';
import { filter } from '../../../os/features/filters/declarations.ts';
import { shape } from '../../../os/features/lanes/declarations.ts';
import { profile } from '../../../os/features/profiles/declarations.ts';
import { traceFile } from '../../../shell/cli/host/trace.ts';
import { SSH } from '../../support/daemon.ts';
import { Author, engineOf, finish, packetsFor, parse, STATES } from './small-space.ts';

const [FIRST, ROUNDS] = [Number(process.env.SEED ?? 1), Number(process.env.ROUNDS ?? 1)];
const seeds = (count) => Array.from({ length: count * ROUNDS }, (_, i) => FIRST + i);
const FRAMES = { routed: b.ROUTED, stealth: b.STEALTH, ipv6: b.IPV6, vlan: b.VLAN, multicast: b.MULTICAST };

/** Gives a packet's place in the study's space. */
function placer(study, configuration, active, foundOn?) {
  const { space } = study.search;
  const when = ['line', 'office-hours']
    .map((name) => study.profiles.when(configuration.find(profile, name), active.includes(name))[0])
    .reduce(b.common, study.profiles.all);
  const state = space.exampleIn(when);
  const numberOf = (address) => {
    let value = typeof address === 'number' ? address : space.ipv6Addresses[0];
    while (typeof address === 'bigint' && space.addressAt(value + 1) <= address) value++;
    return value;
  };
  return ({ from, frame, protocol, source, target, sourcePort, targetPort, icmpType, tos, isMidstream }) => {
    const base = frame === 'ipv6' ? IN_IPV6 : 0;
    const own = [
      from,
      0,
      base + protocol,
      numberOf(source),
      numberOf(target),
      sourcePort,
      targetPort,
      base + icmpType,
      tos,
    ];
    const point = own.concat(FRAMES[frame], Number(isMidstream), (foundOn ?? -1) + 1, state.slice(b.FIRST_EXTRA));
    space.drawLots(point);
    return point;
  };
}

function modelled(model) {
  const rules = new Map(model.layout.paths.map((path) => [path, finish(model.rulesOn(path, path.box))]));
  return (packet, point) => {
    const paths = model.layout.paths.filter((path) => path.from === packet.from && b.holds(path.box, point));
    assert.is(paths.length, 1, 'a packet is in one path');
    const [{ fault, exit, isStealth = false, router, newSource, newTarget, newPort, portmap }] = paths;
    if (fault) return { fault, action: 'drop' };
    const { name, action } = rules.get(paths[0]).find((rule) => b.holds(rule.box, point));
    const target = newTarget ?? packet.target;
    const nextHop = isStealth || exit === SELF ? undefined : (router ?? target);
    const ends = { source: newSource ?? packet.source, target, targetPort: newPort ?? packet.targetPort };
    return { action, filter: name, portmap, exit, isStealth, nextHop, ...ends };
  };
}

const shown = (value) => JSON.stringify(value, (_, part) => (typeof part === 'bigint' ? part.toString(16) : part));

test('the model gives each packet the verdict, exit and translation that the engine does', async () => {
  for (const seed of seeds(40)) {
    const author = new Author(seed);
    const [text] = author.pair();
    const configuration = await parse(text);
    const study = finish(Study.of([configuration]));
    const byModel = modelled(finish(study.modelOf(configuration)));
    const packets = packetsFor(author);
    for (const [i, active] of STATES.entries()) {
      const foundOn = [undefined, WAN, LAN, undefined][(i + seed) % 4];
      const [byEngine, place] = [
        engineOf(configuration, active, foundOn),
        placer(study, configuration, active, foundOn),
      ];
      for (let count = 0; count < 1000; count++) {
        const packet = author.pick(packets);
        const [real, mine] = [byEngine(packet), byModel(packet, place(packet))];
        if (Object.keys(mine).every((key) => mine[key] === real[key])) continue;
        assert.unreachable(`seed ${seed}, ${active}, ${shown(packet)}\n${shown(real)}\n${shown(mine)}\n${text}`);
      }
    }
  }
});

const PASSAGE = ['exit', 'isStealth', 'nextHop', 'source', 'target', 'targetPort'];
const differ = (x, y) => x.action !== y.action || (x.action === 'allow' && PASSAGE.some((key) => x[key] !== y[key]));

/** Nothing for an example that needs more than `trace` can be told. */
async function traced(configuration, line) {
  return line.endsWith(')') ? undefined : traceFile(configuration, line);
}

test('impact holds every packet that changes, no exact part holds another, and trace confirms its examples', async () => {
  let [changed, confirmed] = [0, 0];
  for (const seed of seeds(16)) {
    const author = new Author(seed);
    const texts = author.pair();
    const ends = await Promise.all(texts.map(parse));
    const study = finish(Study.of(ends));
    const comparison = new Comparison(...ends.map((end) => finish(study.modelOf(end))));
    finish(comparison.run());
    const boxes = comparison.differences.flatMap(({ boxes, isExact }) => boxes.map((box) => ({ box, isExact })));
    const active = STATES[seed % STATES.length];
    const [[before, after], place] = [ends.map((end) => engineOf(end, active)), placer(study, ends[1], active)];
    for (const packet of packetsFor(author)) {
      const [isChanged, point] = [differ(before(packet), after(packet)), place(packet)];
      const isTold = boxes.some(({ box, isExact }) => (isChanged || isExact) && b.holds(box, point));
      if (isChanged !== isTold) {
        assert.unreachable(`seed ${seed}: ${shown([packet, before(packet), after(packet)])}\n${texts.join('----\n')}`);
      }
    }
    const impact = finish(impactOf(...ends));
    changed += Number(impact.changed);
    for (const { text, example, kind } of impact.changes) {
      const [old, now] = await Promise.all(ends.map((end) => traced(end, example)));
      if (!now) continue;
      const context = `seed ${seed}: ${text}\n${example}\n${shown(old)}\n${shown(now)}\n${texts.join('----\n')}`;
      assert.is(now.result === 'allow', kind !== 'refused', context);
      if (kind === 'allowed' || kind === 'refused') assert.is.not(old.result, now.result, context);
      else assert.is.not(shown([old.steps, old.leaves]), shown([now.steps, now.leaves]), context);
      confirmed++;
    }
  }
  assert.ok(changed >= 5 && confirmed >= 20, `${changed} changed, ${confirmed} confirmed`);
});

test('an assertion is broken if some packet breaks it, and trace confirms the one that is printed', async () => {
  let [kept, confirmed] = [0, 0];
  for (const seed of seeds(12)) {
    const author = new Author(seed);
    const [text] = author.pair();
    const promises = Array.from({ length: 6 }, author.assertion);
    const configuration = await parse(text + promises.join('\n!\n'));
    const breaches = finish(breachesIn(configuration));
    const engines = STATES.map((active) => engineOf(configuration, active));
    for (const [i, entry] of configuration.all(assertion).entries()) {
      const wantsAllow = entry.get(assertion.settings.expect) === 'allow';
      const breach = breaches.find((one) => one.entry === entry);
      const context = `seed ${seed}: ${promises[i]}\n${breach?.message}\n${text}`;
      // The engine tells which packets an assertion is about, when it is given as the first filter.
      const asFilter = promises[i].replace(/^assert \S+/, 'filter probe').replace(/expect \w+/, 'action drop');
      const probing = await parse(`${asFilter}\n!\n${text}`);
      const line = breach?.message.match(/: (trace .*)/)?.[1];
      const trace = line && (await traced(configuration, line));
      if (trace) {
        assert.is(trace.result === 'allow', !wantsAllow, context);
        if (!wantsAllow && !/built-in/.test(breach.message))
          assert.match(shown((await traced(probing, line)).steps), 'probe', context);
        confirmed++;
      }
      if (breach) continue;
      kept++;
      const state = (seed + i) % STATES.length;
      const probe = engineOf(probing, STATES[state]);
      for (const packet of packetsFor(author)) {
        if (probe(packet).filter !== 'probe' || (wantsAllow && packet.isMidstream)) continue;
        if ((engines[state](packet).action === 'allow') !== wantsAllow)
          assert.unreachable(`${shown(packet)}\n${context}`);
      }
    }
  }
  assert.ok(kept >= 5 && confirmed >= 20, `${kept} kept, ${confirmed} confirmed`);
});

test('the entries that are said never to match are those that no packet reaches', async () => {
  let dead = 0;
  for (const seed of seeds(8)) {
    const author = new Author(seed, { weights: false });
    const [text] = author.pair();
    const configuration = await parse(text);
    const reached = new Set();
    for (const active of STATES) {
      for (const foundOn of /203.0.113.9\/24/.test(text) || !/^subnet/m.test(text)
        ? [undefined, WAN, LAN]
        : [undefined]) {
        const engine = engineOf(configuration, active, foundOn);
        for (const packet of packetsFor(author)) {
          const { filter, shape, portmap, route } = engine(packet);
          reached.add(filter).add(shape).add(portmap).add(route);
        }
      }
    }
    const warned = finish(warningsIn(configuration)).filter(({ message }) => message.includes('never matches'));
    for (const { entry } of warned) assert.not(reached.has(entry.name), `seed ${seed}: ${entry.title}\n${text}`);
    dead += warned.length;
    const { problems } = await readConfiguration(SCHEMA, text);
    for (const entry of [filter, shape].flatMap((kind) => configuration.all(kind))) {
      const isTold =
        warned.some((one) => one.entry === entry) ||
        problems.some(({ message }) => message.startsWith(`${entry.title}: It never`));
      assert.ok(isTold || reached.has(entry.name), `seed ${seed}: ${entry.title} is dead\n${text}`);
    }
  }
  assert.ok(dead >= 10, `${dead} dead`);
});

test('a commit is given exactly the warnings that a full check finds after it and not before', async () => {
  for (const seed of seeds(60)) {
    const texts = new Author(seed).pair();
    const ends = await Promise.all(texts.map(parse));
    const isDead = (line) => line.includes('never matches');
    const [before, after] = ends.map((end) =>
      finish(warningsIn(end)).flatMap(({ entry, message }) => (isDead(message) ? entry.title : [])),
    );
    // As a draft does, it shares the tables that are unchanged.
    const isKept = (kind) =>
      shown(ends[0].all(kind).map((e) => [e.name, [...e.values.values()]])) ===
      shown(ends[1].all(kind).map((e) => [e.name, [...e.values.values()]]));
    const draft = new Configuration(
      SCHEMA,
      new Map([...ends[1].tables].map(([kind, table]) => [kind, isKept(kind) ? ends[0].table(kind) : table])),
    );
    const brought = finish(warningsBroughtBy(ends[0], draft, ALL_RIGHTS, { origin: SSH, user: 'admin' })).filter(
      isDead,
    );
    const expected = after.filter((title) => !before.includes(title));
    assert.equal(
      brought.map((line) => line.split(':')[0]),
      expected,
      `seed ${seed}\n${texts.join('----\n')}`,
    );
  }
});

test.run();
