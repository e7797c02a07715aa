/** A cable modem leases one address. A server inside gets that very address, and the other PCs share it by NAT. */
import { type Example, exampleConfig } from '../lab.ts';
import { expect, fetchesAs, isBlocked, isLeased, reaches, resolves } from '../probes.ts';
import { makeUplink, serve, serveDhcp, takeLease } from '../surroundings.ts';

const PUBLIC = '203.0.113.7';

export const cableMirror: Example = {
  diagram: `
  pc (private) ────────┬──lan── [ashlar] ──wan── router ──line── internet
  server 203.0.113.7 ──┘        203.0.113.7      (the cable modem)
`,
  frontDoor: PUBLIC,
  suggestions: [
    ['show dhcp client', 'the one address that the modem gives'],
    ['on server ip -4 address', 'the server has it too'],
    ['knock 25', 'and gets what comes in'],
    ['fetch', 'while the PC shares it by NAT'],
  ],
  async build(lab) {
    const box = await lab.box();
    const hub = await lab.switchOn(box.lan);
    const [pc, server] = [await lab.hostOn(hub, 'pc'), await lab.hostOn(hub, 'server')];
    const { internet, router } = await makeUplink(lab, box);
    await serveDhcp(router, PUBLIC);
    await Promise.all([box.start({ config: exampleConfig('cable-mirror') }), serve(server, 22, 25, 80)]);
    // Until the appliance has its own lease there is nothing to mirror, and no DNS server to relay to.
    await expect(box.host, box.command('exec', 'show dhcp client'), /\bbound\b/i);
    const [pcAddress, serverAddress] = await Promise.all([takeLease(pc), takeLease(server)]);
    return [
      { claim: 'The host named "server" is leased the public address', prove: () => isLeased(serverAddress, PUBLIC) },
      { claim: 'The PC is leased a private one', prove: () => isLeased(pcAddress, /^10\.0\.0\.[1-9]\d$/) },
      { claim: "The appliance relays DNS to the modem's server", prove: () => resolves(pc) },
      { claim: 'The server fetches a web page', prove: () => fetchesAs(server, PUBLIC) },
      { claim: 'So does the PC, from the same address', prove: () => fetchesAs(pc, PUBLIC) },
      { claim: 'Mail from the internet reaches the server', prove: () => reaches(internet, PUBLIC, 25, server) },
      {
        claim: 'The filters still guard its other ports',
        prove: () => isBlocked({ box, caller: internet, address: PUBLIC, port: 22 }),
      },
    ];
  },
};
