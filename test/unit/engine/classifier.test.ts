import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ABSENT, classify } from '../../../os/engine/classifier.ts';
import { buildClassifier } from '../../../os/engine/classifier-build.ts';

const TOP = (1n << 128n) - 1n;
// Few values, with both ends of each field, so that rules and packets meet at the edges of ranges.
const port = fc.constantFrom(0, 1, 24, 25, 26, 1023, 1024, 65534, 65535);
const v4 = fc.constantFrom(0, 1, 0x0a000000, 0x0a0000ff, 0x7fffffff, 0x80000000, 0xfffffffe, 0xffffffff);
const v6 = fc.constantFrom(0n, 1n, 0xffffffffn, 1n << 32n, 1n << 64n, (1n << 64n) + 5n, 1n << 127n, TOP - 1n, TOP);
const protocol = fc.constantFrom(1, 6, 17, 47, 58, 255);
const type = fc.constantFrom(0, 3, 8, 128, 255);
const side = fc.integer({ min: 0, max: 2 });
const ranges = (value) =>
  fc.array(
    fc.tuple(value, value).map(([a, b]) => (a < b ? [a, b] : [b, a])),
    { maxLength: 3 },
  );
const addresses = fc.record({ v4: ranges(v4), v6: ranges(v6) });
const fields = {
  from: fc.array(side, { maxLength: 2 }),
  to: fc.array(side, { maxLength: 2 }),
  protocols: ranges(protocol),
  source: addresses,
  target: addresses,
  sourcePorts: ranges(port),
  targetPorts: ranges(port),
  icmpTypes: fc.record({ v4: ranges(type), v6: ranges(type) }),
  tos: fc.record({ value: fc.nat(255), mask: fc.constantFrom(0, 3, 0x10, 0xfc) }),
};
const match = fc.record(fields, { requiredKeys: [] });
const packet = fc.constantFrom(['v4', v4], ['v6', v6]).chain(([family, address]) => {
  const numbers = { from: side, to: side, protocol, tos: fc.nat(255), sourcePort: port, targetPort: port, type };
  return fc.record({ family: fc.constant(family), source: address, target: address, ...numbers });
});

const hasPorts = (p) => p.protocol === 6 || p.protocol === 17;
const isIcmp = (p) => p.protocol === (p.family === 'v4' ? 1 : 58);
const within = (list, value) => list.some(([first, last]) => first <= value && value <= last);

function matches(m, p) {
  return (
    (!m.from || m.from.includes(p.from)) &&
    (!m.to || m.to.includes(p.to)) &&
    (!m.protocols || within(m.protocols, p.protocol) || (isIcmp(p) && within(m.protocols, 1))) &&
    (!m.source || within(m.source[p.family], p.source)) &&
    (!m.target || within(m.target[p.family], p.target)) &&
    (!m.sourcePorts || (hasPorts(p) && within(m.sourcePorts, p.sourcePort))) &&
    (!m.targetPorts || (hasPorts(p) && within(m.targetPorts, p.targetPort))) &&
    (!m.icmpTypes || (isIcmp(p) && within(m.icmpTypes[p.family], p.type))) &&
    (!m.tos || (p.tos & m.tos.mask) === (m.tos.value & m.tos.mask))
  );
}

function probeOf(p) {
  const words = (a) =>
    p.family === 'v4' ? [a, 0, 0, 0] : [96n, 64n, 32n, 0n].map((n) => Number((a >> n) & 0xffffffffn));
  const ports = hasPorts(p) ? [p.sourcePort, p.targetPort] : [ABSENT, ABSENT];
  return Uint32Array.of(
    p.from,
    p.to,
    p.protocol,
    p.tos,
    ...ports,
    isIcmp(p) ? p.type : ABSENT,
    ...words(p.source),
    ...words(p.target),
  );
}

/** Compares the first match, and the ones after it. Returns the last rule found. */
function compare(rules, packets) {
  const classifier = structuredClone(buildClassifier(rules));
  let deepest = -1;
  for (const p of packets) {
    for (let first = 0, found = 0; found !== -1; first = found + 1) {
      found = classify(classifier[p.family], probeOf(p), first);
      assert.is(
        found,
        rules.findIndex((rule, i) => i >= first && matches(rule, p)),
      );
      deepest = Math.max(deepest, found);
    }
  }
  return deepest;
}

test('agrees with a first-match loop on random rules and packets', () => {
  const property = fc.property(
    fc.array(match, { maxLength: 70, size: 'max' }),
    fc.array(packet, { minLength: 30 }),
    (rules, packets) => {
      compare(rules, packets);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 150 });
});

test('agrees across blocks, with lists of ranges that many rules share', () => {
  const groups = fc.sample(addresses, { seed: 2, numRuns: 8 });
  const rules = fc.sample(match, { seed: 3, numRuns: 3500 }).map((rule, i) => ({ ...rule, target: groups[i % 8] }));
  assert.ok(compare(rules, fc.sample(packet, { seed: 4, numRuns: 60 })) > 3000);
});

test('agrees at both ends of ranges that lie in clusters, however far apart', () => {
  const near = fc.tuple(fc.constantFrom(0, 0x0a000000, 0x7fffff00, 0xfffff000), fc.nat(0xfff));
  const address = near.map(([cluster, offset]) => cluster + offset);
  const rule = fc.record({
    source: fc.record({ v4: ranges(address), v6: fc.constant([]) }),
    targetPorts: ranges(fc.nat(0xffff)),
  });
  const property = fc.property(fc.array(rule, { maxLength: 40, size: 'max' }), (rules) => {
    const around = (list, last) => list.flat().flatMap((end) => [Math.max(end - 1, 0), end, Math.min(end + 1, last)]);
    const packets = rules.flatMap(({ source, targetPorts }) => {
      const ports = around(targetPorts, 0xffff);
      return around(source.v4, 0xffffffff).map((value, i) => ({
        source: value,
        targetPort: ports[(i * 5) % ports.length] ?? 0,
      }));
    });
    compare(
      rules,
      packets.map((ends) => ({ family: 'v4', protocol: 6, sourcePort: 1, target: 1, ...ends })),
    );
  });
  fc.assert(property, { seed: 5, numRuns: 30 });
});

test('a list of 100,000 addresses holds each of them and none between', () => {
  const list = Array.from({ length: 100_000 }, (_, i) => [0x0a000000 + 2 * i, 0x0a000000 + 2 * i]);
  const { v4: blocks } = buildClassifier([{ source: { v4: list, v6: [] } }]);
  for (let source = 0x0a000000; source < 0x0a000000 + 200_000; source += 997) {
    assert.is(classify(blocks, probeOf({ family: 'v4', source, target: 0 }), 0), source % 2 === 0 ? 0 : -1);
  }
});

test.run();
