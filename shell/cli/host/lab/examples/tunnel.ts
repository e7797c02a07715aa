/** An office and a branch, joined by a tunnel that the branch opens from behind another router's NAT. */
import { type Example, exampleConfig } from '../lab.ts';
import { expect, fetchesAs, isBlocked, pings } from '../probes.ts';
import { giveAddress, makeLine, makeUplink, serve } from '../surroundings.ts';

const PUBLIC = '203.0.113.2';
const PC = '10.0.0.2';
const FAR_PC = '10.1.0.2';

const MASQUERADE =
  'table ip nat { chain out { type nat hook postrouting priority srcnat; oifname line masquerade; }; }';

const BRANCH = `hostname branch
gateway 192.168.1.1
subnet inside
 side lan
 address 10.1.0.1/24
 nat
subnet outside
 side wan
 address 192.168.1.2/24
route to-office
 target 10.0.0.0/24
 send-to tunnel:office
tunnel office
 number 2
 reference 1
 peer ${PUBLIC}
 secret replace these words with your own
 keepalive send
 keepalive expect
filter outgoing
 from lan
 action allow
filter from-office
 from tunnel:office
 to lan
 action allow
`;

export const tunnel: Example = {
  diagram: `
  pc 10.0.0.2 ──lan── [ashlar] ──wan── router ──line───┬─ internet
                   10.0.0.1  203.0.113.2               │
  far-pc 10.1.0.2 ─── [branch] ─────── modem ───line2──┘
                   10.1.0.1  192.168.1.2   (NAT)
`,
  frontDoor: PUBLIC,
  suggestions: [
    [`ping ${FAR_PC}`, 'through the tunnel'],
    ['show tunnels', "the branch is at the modem's address"],
    ['unplug line2', "cut the branch's line, and give it five seconds"],
    ['show log', 'the tunnel is down'],
  ],
  async build(lab) {
    if (lab.network.rootless) throw new Error('the tunnel example needs root. Try again with sudo.');
    const [box, branch] = [await lab.box(), await lab.box('branch')];
    const { internet } = await makeUplink(lab, box);
    await internet.becomeRouter();
    const modem = await makeLine(lab, internet, { name: 'modem', number: 2 });
    await lab.cable('modem', modem.router.port('eth0'), branch.wan);
    await modem.router.configure('eth0', { addresses: ['192.168.1.1/24'] });
    await modem.router.must(['nft', MASQUERADE]);
    const [pc, farPc] = [await lab.host('pc'), await lab.host('far-pc')];
    await lab.cable('lan', pc.port('eth0'), box.lan);
    await lab.cable('far-lan', farPc.port('eth0'), branch.lan);
    await Promise.all([giveAddress(pc, `${PC}/24`, '10.0.0.1'), giveAddress(farPc, `${FAR_PC}/24`, '10.1.0.1')]);
    await Promise.all([
      box.start({ config: exampleConfig('tunnel') }),
      branch.start({ config: BRANCH }),
      serve(pc, 22, 80),
    ]);
    const logs = (news: RegExp) => expect(box.host, box.command('exec', 'show log'), news).then(() => undefined);
    return [
      { claim: "The tunnel comes up, from the modem's address", prove: () => logs(/branch is up.*198\.51\.100\.6:/) },
      { claim: 'The PC pings the branch', prove: () => pings(pc, FAR_PC) },
      { claim: "The branch fetches the office's web page, untranslated", prove: () => fetchesAs(farPc, FAR_PC, PC) },
      {
        claim: "The office's other ports are closed to the branch",
        prove: () => isBlocked({ box, caller: farPc, address: PC, port: 22 }),
      },
      { claim: 'The PC still reaches the internet by NAT', prove: () => fetchesAs(pc, PUBLIC) },
      {
        claim: "With the branch's line cut, the log says that the tunnel is down",
        prove: () => modem.cable.unplug().then(() => logs(/branch is down/)),
      },
      {
        claim: 'With the line mended, it carries again',
        prove: () => modem.cable.plug().then(() => pings(pc, FAR_PC)),
      },
    ];
  },
};
