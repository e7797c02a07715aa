/** An appliance in the cable between a router and a PC: as it leaves the factory, and with a borrowed address. */
import { type Check, type Example, exampleConfig, type Lab } from '../lab.ts';
import {
  byResuming,
  bySuspending,
  fetchesAs,
  getsPrompt,
  isBlocked,
  isLeased,
  pings,
  pingsFromShell,
  resolves,
  travelsBy,
} from '../probes.ts';
import { makeUplink, ROUTER, serve, serveDhcp, takeLease, WEB_SERVER } from '../surroundings.ts';

const PC = '203.0.113.10';
/** What the appliance is leased if the user makes it a router. */
const AS_ROUTER = '203.0.113.2';

const diagram = `
  pc ────lan──── [ashlar] ────wan──── router ────line──── internet
  203.0.113.10   no address           203.0.113.1         www.example.com
`;

async function buildInline(lab: Lab, config?: string) {
  const [box, pc] = [await lab.box(), await lab.host('pc')];
  await lab.cable('lan', pc.port('eth0'), box.lan);
  const { internet, router } = await makeUplink(lab, box);
  await Promise.all([box.start({ config }), serveDhcp(router, AS_ROUTER, { pc: PC }), serve(pc, 22, 25, 80)]);
  const leased = await takeLease(pc);
  const checks: Check[] = [
    { claim: "The PC gets its lease from the router's DHCP server", prove: () => isLeased(leased, PC) },
    { claim: 'It pings the internet', prove: () => pings(pc, WEB_SERVER) },
    { claim: 'It looks up a name', prove: () => resolves(pc) },
    { claim: 'It fetches a web page', prove: () => fetchesAs(pc, PC) },
    { claim: 'Traceroute shows no sign of the appliance', prove: () => travelsBy(pc, ROUTER) },
    {
      claim: 'A connection from outside is blocked',
      prove: () => isBlocked({ box, caller: internet, address: PC, port: 22 }),
    },
    { claim: 'The PC reaches the shell at 192.0.2.1', prove: () => getsPrompt(pc, '192.0.2.1', 'ashlar') },
  ];
  return { box, pc, internet, checks };
}

export const factory: Example = {
  diagram,
  frontDoor: PC,
  suggestions: [
    ['fetch', 'the PC gets a web page'],
    ['connect 445', 'Windows file sharing does not get out'],
    ['knock 25', 'mail from the internet does not get in'],
    ['shell', 'type: configure terminal, filter smtp-in, no suspend, end, exit'],
    ['knock 25', 'now it does'],
    ['web', 'do the same, and more, in your own browser'],
  ],
  async build(lab) {
    const { box, pc, internet, checks } = await buildInline(lab);
    return [
      ...checks,
      {
        claim: 'Windows file sharing does not get out',
        prove: () =>
          isBlocked({ box, caller: pc, address: WEB_SERVER, port: 445, control: bySuspending('block-file-sharing') }),
      },
      {
        claim: 'Mail gets in once smtp-in is no longer suspended',
        prove: () => isBlocked({ box, caller: internet, address: PC, port: 25, control: byResuming('smtp-in') }),
      },
    ];
  },
};

export const stealth: Example = {
  diagram,
  frontDoor: PC,
  suggestions: [
    ['traceroute', 'the appliance is not a hop'],
    ['knock 22', 'yet nothing gets in'],
    ['shell', `type: ping ${WEB_SERVER}. It goes out with the PC's address`],
  ],
  async build(lab) {
    const { box, pc, checks } = await buildInline(lab, exampleConfig('stealth'));
    return [
      ...checks,
      { claim: "The appliance pings the internet from the PC's address", prove: () => pingsFromShell(box, WEB_SERVER) },
      { claim: 'The PC is none the worse for lending it', prove: () => fetchesAs(pc, PC) },
    ];
  },
};
