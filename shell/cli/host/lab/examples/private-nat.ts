/** A private LAN behind NAT, on one line and then with a second to fall back on. */
import { type Check, type Example, exampleConfig, type Lab } from '../lab.ts';
import type { Appliance } from '../network/appliance.ts';
import type { Host } from '../network/host.ts';
import { expect, fetchesAs, isBlocked, isLeased, reaches, resolves, travelsBy } from '../probes.ts';
import {
  giveAddress,
  makeInternet,
  makeLine,
  makeUplink,
  ROUTER,
  serve,
  takeLease,
  WEB_SERVER,
} from '../surroundings.ts';

const INSIDE = '10.0.0.1';
const MAIL = '10.0.0.2';
const PUBLIC = '203.0.113.2';
const BACKUP = '203.0.113.3';

async function buildOffice(lab: Lab, name: string, box: Appliance, internet: Host, router: Host) {
  const hub = await lab.switchOn(box.lan);
  const [pc, mail] = [await lab.hostOn(hub, 'pc'), await lab.hostOn(hub, 'mail')];
  await giveAddress(mail, `${MAIL}/24`, INSIDE);
  // NAT is no firewall: a router that knows the private addresses can send to them.
  await router.ip(`route add 10.0.0.0/24 via ${PUBLIC}`);
  await Promise.all([box.start({ config: exampleConfig(name) }), serve(mail, 22, 25)]);
  const leased = await takeLease(pc);
  const checks: Check[] = [
    { claim: 'The PC gets a private address from the appliance', prove: () => isLeased(leased, /^10\.0\.0\.1\d\d$/) },
    { claim: 'The appliance relays its DNS', prove: () => resolves(pc) },
    { claim: 'It fetches a web page from the public address', prove: () => fetchesAs(pc, PUBLIC) },
    { claim: 'Its packets go by the main router', prove: () => travelsBy(pc, INSIDE, ROUTER) },
    { claim: 'Mail to the public address reaches the mail server', prove: () => reaches(internet, PUBLIC, 25, mail) },
    {
      claim: "The mail server's other ports are closed, even to the router",
      prove: () => isBlocked({ box, caller: router, address: MAIL, port: 22 }),
    },
  ];
  return { pc, mail, checks };
}

export const privateNat: Example = {
  diagram: `
  pc (DHCP) ──────┬──lan── [ashlar] ──wan────── router ──line── internet
  mail 10.0.0.2 ──┘   10.0.0.1    203.0.113.2   203.0.113.1
`,
  frontDoor: PUBLIC,
  suggestions: [
    ['fetch', 'the web server sees the public address'],
    ['knock 25', 'mail is mapped to the mail server'],
    ['show sessions', 'both, with their translations'],
    ['show dhcp leases', "the PC's lease"],
  ],
  async build(lab) {
    const box = await lab.box();
    const { internet, router } = await makeUplink(lab, box);
    return (await buildOffice(lab, 'private-nat', box, internet, router)).checks;
  },
};

/** Like a dial-up or mobile router: one outside address, with all that comes in passed on to the appliance. */
const BACKUP_NAT = `table ip nat {
  chain in { type nat hook prerouting priority dstnat; iifname line dnat to ${PUBLIC}; }
  chain out { type nat hook postrouting priority srcnat; oifname line masquerade; }
}`;

export const fallback: Example = {
  diagram: `
  pc (DHCP) ──────┬──lan── [ashlar] ──wan──┬── router 203.0.113.1 ──line───┬─ internet
  mail 10.0.0.2 ──┘   10.0.0.1  203.0.113.2└── backup 203.0.113.3 ──line2──┘
`,
  frontDoor: PUBLIC,
  suggestions: [
    ['traceroute', 'by the main router'],
    ['unplug line', 'cut the main line, and give it five seconds'],
    ['show profiles', 'main-line is no longer active'],
    ['traceroute', 'by the backup'],
    ['plug line', 'and back again'],
  ],
  async build(lab) {
    const [box, internet] = [await lab.box(), await makeInternet(lab)];
    const hub = await lab.switchOn(box.wan);
    const main = await makeLine(lab, internet, { block: '203.0.113.0/28' });
    const backup = await makeLine(lab, internet, { name: 'backup', number: 2 });
    await main.join(hub, `${ROUTER}/28`);
    await backup.join(hub, `${BACKUP}/28`);
    await backup.router.must(['nft', BACKUP_NAT]);
    const { pc, mail, checks } = await buildOffice(lab, 'fallback', box, internet, main.router);
    return [
      ...checks,
      {
        claim: 'With the main line cut, the PC fetches by the backup',
        prove: () => main.cable.unplug().then(() => fetchesAs(pc, backup.address, WEB_SERVER)),
      },
      { claim: 'Traceroute agrees', prove: () => travelsBy(pc, INSIDE, BACKUP) },
      {
        claim: 'The log says that the line is down',
        prove: () => expect(box.host, box.command('exec', 'show log'), /main-line.*inactive/).then(() => undefined),
      },
      { claim: "Mail to the backup's address still arrives", prove: () => reaches(internet, backup.address, 25, mail) },
      {
        claim: 'With the main line mended, the PC returns to it',
        prove: () => main.cable.plug().then(() => fetchesAs(pc, PUBLIC)),
      },
    ];
  },
};
