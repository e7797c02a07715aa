/** A public server between two stealth appliances. The inner one keeps the factory's configuration. */
import { type Example, exampleConfig } from '../lab.ts';
import { bySuspending, fetchesAs, getsPrompt, isBlocked } from '../probes.ts';
import { giveAddress, makeUplink, ROUTER, serve } from '../surroundings.ts';

const PC = '203.0.113.10';
const SERVER = '203.0.113.5';

const serverAsAdmin = bySuspending('server-not-admin');

export const stealthOuter: Example = {
  diagram: `
  pc ──lan── [ashlar] ──middle──┬──outer── [outer] ──wan── router ──line── internet
  203.0.113.10                  │                          203.0.113.1
                              server 203.0.113.5
`,
  frontDoor: SERVER,
  suggestions: [
    ['knock 80', "the internet reaches the server's web site"],
    ['knock 22', 'but nothing else of it'],
    [`on server nc -vw2 ${PC} 22`, 'a broken-into server gets no further'],
    ['shell outer', "the outer appliance's shell"],
  ],
  async build(lab) {
    const [inner, outer, pc] = [await lab.box(), await lab.box('outer'), await lab.host('pc')];
    const middle = await lab.network.switch('switch');
    await lab.cable('lan', pc.port('eth0'), inner.lan);
    await lab.cable('middle', middle, inner.wan);
    await lab.cable('outer', middle, outer.lan);
    const server = await lab.hostOn(middle, 'server');
    const { internet } = await makeUplink(lab, outer);
    await Promise.all([giveAddress(pc, `${PC}/28`, ROUTER), giveAddress(server, `${SERVER}/28`, ROUTER)]);
    await Promise.all([inner.start(), outer.start({ config: exampleConfig('stealth-outer') })]);
    await Promise.all([serve(pc, 22), serve(server, 22, 80)]);
    return [
      { claim: 'The PC fetches a web page through both boxes', prove: () => fetchesAs(pc, PC) },
      { claim: "The PC reaches the server's web site", prove: () => fetchesAs(pc, PC, SERVER) },
      { claim: 'So does the internet', prove: () => fetchesAs(internet, '198.51.100.1', SERVER) },
      {
        claim: "The outer box guards the server's other ports",
        prove: () => isBlocked({ box: outer, caller: internet, address: SERVER, port: 22 }),
      },
      {
        claim: 'The inner box guards the PC from the server',
        prove: () => isBlocked({ box: inner, caller: server, address: PC, port: 22 }),
      },
      { claim: 'The PC manages the inner box', prove: () => getsPrompt(pc, '192.0.2.1', 'ashlar') },
      { claim: 'The PC manages the outer box', prove: () => getsPrompt(pc, '192.0.2.9', 'outer') },
      {
        claim: 'The server may not',
        prove: () => isBlocked({ box: outer, caller: server, address: '192.0.2.9', port: 23, control: serverAsAdmin }),
      },
    ];
  },
};
