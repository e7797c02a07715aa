/** A stealth appliance that also has one of the block's addresses. */
import { type Example, exampleConfig } from '../lab.ts';
import { connection, expect, fetchesAs, getsPrompt, isBlocked, pingsFromShell, travelsBy } from '../probes.ts';
import { giveAddress, makeUplink, ROUTER, serve, WEB_SERVER } from '../surroundings.ts';

const BOX = '203.0.113.2';
const PC = '203.0.113.10';
const LAPTOP = '203.0.113.11';

export const stealthAddress: Example = {
  diagram: `
  pc 203.0.113.10 ──────┬──lan── [ashlar] ──wan── router ──line── internet
  laptop 203.0.113.11 ──┘        203.0.113.2      203.0.113.1
`,
  frontDoor: BOX,
  suggestions: [
    ['traceroute', "the PC's gateway is the router, so it crosses by stealth"],
    [`on laptop traceroute -n ${WEB_SERVER}`, "the laptop's is the appliance, which routes it"],
    ['knock 22', "the appliance's SSH answers the internet"],
    ['knock 23', 'its telnet does not'],
  ],
  async build(lab) {
    const box = await lab.box();
    const hub = await lab.switchOn(box.lan);
    const [pc, laptop] = [await lab.hostOn(hub, 'pc'), await lab.hostOn(hub, 'laptop')];
    const { internet } = await makeUplink(lab, box);
    await Promise.all([giveAddress(pc, `${PC}/28`, ROUTER), giveAddress(laptop, `${LAPTOP}/28`, BOX)]);
    await Promise.all([box.start({ config: exampleConfig('stealth-address') }), serve(pc, 22)]);
    return [
      { claim: 'A PC whose gateway is the router fetches a web page', prove: () => fetchesAs(pc, PC) },
      { claim: 'It crosses by stealth', prove: () => travelsBy(pc, ROUTER) },
      { claim: 'A laptop whose gateway is the appliance fetches one too', prove: () => fetchesAs(laptop, LAPTOP) },
      { claim: 'It is routed', prove: () => travelsBy(laptop, BOX, ROUTER) },
      { claim: 'The PC reaches the shell at the real address', prove: () => getsPrompt(pc, BOX, 'ashlar') },
      { claim: 'The appliance pings the internet', prove: () => pingsFromShell(box, WEB_SERVER) },
      {
        claim: "The internet reaches the appliance's SSH",
        prove: async () => (await expect(internet, connection(BOX, 22), 'SSH-2.0')).match(/SSH-\S+/)?.[0],
      },
      { claim: 'But not its telnet', prove: () => isBlocked({ box, caller: internet, address: BOX, port: 23 }) },
      { claim: 'Nor the PC', prove: () => isBlocked({ box, caller: internet, address: PC, port: 22 }) },
    ];
  },
};
