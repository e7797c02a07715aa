// Byte counts and captures against tcpdump, under real TCP.
//
//   inside eth0 ── lan [box] wan ── eth0 outside
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { INSIDE, inline, OUTSIDE, until, withNetwork } from '../support/namespaces.ts';

const CONFIG = 'filter bulk\n from lan\n protocol tcp\n target-port 9000\n action allow\n';

/** The sum of the frames' lengths on the wire, as tcpdump reads them. */
async function wireBytes(host, file) {
  const lines = await host.must(['tcpdump', '-nn', '-e', '-q', '-r', file]);
  return [...lines.matchAll(/length (\d+):/g)].reduce((sum, [, length]) => sum + Number(length), 0);
}

const isNear = (count, truth) => Math.abs(count - truth) <= truth / 100;

for (const cache of [true, false]) {
  test(`a filter's bytes and "capture" agree with tcpdump within 1%, and last over a restart: cache ${cache ? 'on' : 'off'}`, () =>
    withNetwork(async (network) => {
      const { box, inside, outside } = await inline(network);
      await box.start({ cache, config: CONFIG });
      // A veth would carry merged segments, which no wire does.
      for (const host of [inside, outside]) await host.must('ethtool -K eth0 tso off gso off gro off');
      const [theirs, ours] = [`${outside.folder}/theirs.pcap`, `${box.host.folder}/ours.pcap`];
      const witness = outside.start(`exec tcpdump -i eth0 -s 96 -B 16384 -U -w - tcp port 9000 2>&1 >${theirs}`);
      await witness.waitFor(/listening on/);
      const capture = box.host.start(
        box.command('exec', `capture wan port 9000 count 100000 for 2m length 96 file ${ours}`),
      );
      await until('the capture to begin', async () => /A capture on the WAN/.test(await box.exec('show log')));

      const server = await outside.serve('tcp', 9000, 'socat -u TCP-LISTEN:9000,reuseaddr /dev/null');
      await inside.must(`head -c 2000000 /dev/zero | socat -u - TCP:${OUTSIDE}:9000`);
      await server.ended;
      // Midnight may come at any time.
      const counted = async () => {
        const [{ todayBytes, yesterdayBytes }] = (await box.show('statistics')).filters;
        return todayBytes + yesterdayBytes;
      };
      let figures = [];
      await until('the three counts to agree', async () => {
        const inFiles = await Promise.all([theirs, ours].map((file) => wireBytes(outside, file).catch(() => 0)));
        figures = [...inFiles, await counted()];
        return figures[0] > 2_000_000 && figures.every((bytes) => isNear(bytes, figures[0]));
      }).finally(() => console.log(`Bytes by tcpdump, capture and statistics: ${figures.join(', ')}.`));
      if (cache) assert.ok((await box.show('status')).cache.packets > 0, 'the cache carried some of it');
      assert.match(await outside.must(['tcpdump', '-nn', '-c1', '-r', ours]), `${INSIDE}.`);
      assert.ok(readFileSync(ours).length < 400_000, 'packets are cut to "length"');

      const [wan] = await box.show('ports detail');
      assert.ok(wan.sent.bytes > 2_000_000 && wan.faults.linkChanges > 0);
      await box.stop();
      await capture.ended;
      await box.start({ cache });
      assert.ok(isNear(await counted(), figures[0]));
    }));
}

test.run();
