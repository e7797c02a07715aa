/** Two lines. Packets going out take each in turn, and either carries everything when the other fails. */
import { type Example, exampleConfig } from '../lab.ts';
import type { Host } from '../network/host.ts';
import { until } from '../network/until.ts';
import { expect, fetchesAs, isBlocked, pings, reaches } from '../probes.ts';
import { giveAddress, makeInternet, makeLine, ROUTER, serve, WEB_SERVER } from '../surroundings.ts';

const BOX = '203.0.113.2';
const MAIL = '203.0.113.5';
const PC = '203.0.113.10';
const SECOND_ROUTER = '203.0.113.17';
const SECOND_ADDRESS = '203.0.113.18';
const PINGS = 40;

/** The length picks these pings out from the appliance's own. */
const COUNTERS = `table ip tally {
  counter line {}
  counter line2 {}
  chain in {
    type filter hook input priority filter
    icmp type echo-request ip length 128 counter name iifname map { "line" : "line", "line2" : "line2" }
  }
}`;

const BURST = ['ping', '-n', '-q', `-c${PINGS}`, '-i0.01', '-s100', '-W1', WEB_SERVER];

async function sharesLines(pc: Host, internet: Host): Promise<string> {
  let [first, second] = [0, 0];
  // A line that has just come back takes a moment to be trusted again.
  const areEven = async () => {
    await internet.must('nft reset counters');
    await pc.run(BURST);
    const counters = await internet.must('nft list counters');
    [first, second] = [...counters.matchAll(/packets (\d+)/g)].map(([, packets]) => Number(packets));
    return first + second === PINGS && Math.abs(first - second) <= PINGS / 10;
  };
  const isEven = await until('an even share', areEven).catch(() => false);
  const shares = `of ${PINGS} pings, ${first} went by line 1 and ${second} by line 2`;
  if (!isEven) throw new Error(shares);
  return shares;
}

export const bonded: Example = {
  diagram: `
  pc 203.0.113.10 ───┬─lan─ [ashlar] ─wan─┬─ router 203.0.113.1 ────line──┬─ internet
  mail 203.0.113.5 ──┘    203.0.113.2     └─ second 203.0.113.17 ──line2──┘
                          203.0.113.18
`,
  frontDoor: MAIL,
  suggestions: [
    ['ping', 'each line carries every other packet'],
    ['unplug line', 'cut the main line, and give it five seconds'],
    ['fetch', "the server now sees the second line's address"],
    [`knock 25 ${SECOND_ADDRESS}`, 'where mail can still get in'],
  ],
  async build(lab) {
    const [box, internet] = [await lab.box(), await makeInternet(lab)];
    const [inside, outside] = [await lab.switchOn(box.lan), await lab.switchOn(box.wan)];
    const [pc, mail] = [await lab.hostOn(inside, 'pc'), await lab.hostOn(inside, 'mail')];
    const main = await makeLine(lab, internet, { block: '203.0.113.0/28' });
    const second = await makeLine(lab, internet, { name: 'second', number: 2, block: '203.0.113.16/30' });
    await main.join(outside, `${ROUTER}/28`);
    await second.join(outside, `${SECOND_ROUTER}/30`);
    await Promise.all([giveAddress(pc, `${PC}/28`, BOX), giveAddress(mail, `${MAIL}/28`, BOX)]);
    await internet.must(['nft', COUNTERS]);
    await Promise.all([box.start({ config: exampleConfig('bonded') }), serve(mail, 22, 25)]);
    return [
      { claim: 'The PC fetches a web page from its own address', prove: () => fetchesAs(pc, PC) },
      { claim: 'Its packets leave by both lines', prove: () => sharesLines(pc, internet) },
      { claim: 'It reaches the main router by proxy ARP', prove: () => pings(pc, ROUTER) },
      { claim: 'Mail arrives by the main line', prove: () => reaches(internet, MAIL, 25, mail) },
      { claim: 'Nothing else does', prove: () => isBlocked({ box, caller: internet, address: MAIL, port: 22 }) },
      {
        claim: 'With the second line cut, the main one carries every packet',
        async prove() {
          await second.cable.unplug();
          await expect(pc, BURST, `${PINGS} received`).finally(() => second.cable.plug());
          return `${PINGS} of ${PINGS} pings answered`;
        },
      },
      {
        claim: 'With the main line cut, the second carries on by NAT',
        prove: () => main.cable.unplug().then(() => fetchesAs(pc, SECOND_ADDRESS, WEB_SERVER)),
      },
      { claim: "Mail arrives at the second line's address", prove: () => reaches(internet, SECOND_ADDRESS, 25, mail) },
      {
        claim: 'With both mended, they share again',
        prove: () => main.cable.plug().then(() => sharesLines(pc, internet)),
      },
    ];
  },
};
