// The hosts and rules that the cache's tests share.
import { parseIpv4 } from '../../../os/wire/address.ts';
import { UDP } from './frames.ts';
import { OWN_MACS, rulesWith } from './rig.ts';

export const PC_MAC = '02:00:00:00:01:10';
export const SECOND_PC_MAC = '02:00:00:00:01:11';
export const ROUTER_MAC = '02:00:00:00:02:01';
export const BOND_MACS = [ROUTER_MAC, '02:00:00:00:02:02', '02:00:00:00:02:03'];
export const SERVER = '198.51.100.7';
export const WAN_ADDRESS = '203.0.113.9';

export const NEIGHBOURS = {
  '10.0.0.10': PC_MAC,
  '10.0.0.11': SECOND_PC_MAC,
  '203.0.113.1': BOND_MACS[0],
  '203.0.113.2': BOND_MACS[1],
  '203.0.113.3': BOND_MACS[2],
};

/** From a PC to a server, by way of a router on the WAN. */
export const BY_STEALTH = {
  sourceMac: PC_MAC,
  targetMac: ROUTER_MAC,
  source: '203.0.113.10',
  target: SERVER,
  protocol: UDP,
  sourcePort: 40000,
  targetPort: 7000,
};

/** From a PC to a server, with the appliance as its gateway. */
export const BY_ROUTE = { ...BY_STEALTH, targetMac: OWN_MACS.lan, source: '10.0.0.10' };

/** Port 8080 of the WAN address leads to port 80 of the PC. */
export function routerRules({ nat = false, bond = false } = {}) {
  const toWeb = { from: [0], to: [2], targetPorts: [[8080, 8080]] };
  return rulesWith({
    filters: [
      { name: 'out', action: 'allow', match: { from: [1] } },
      { name: 'web', action: 'allow', match: { from: [0], to: [1], targetPorts: [[80, 80]] } },
    ],
    routing: {
      configured: 'none-stealth',
      subnets: [
        { name: 'inside', side: 1, address: parseIpv4('10.0.0.1'), bits: 24, nat },
        { name: 'outside', side: 0, address: parseIpv4(WAN_ADDRESS), bits: 24 },
      ],
      gateway: { address: parseIpv4('203.0.113.1'), side: 0 },
      gatewayBond: bond ? ['203.0.113.1', '203.0.113.2', '203.0.113.3'].map(parseIpv4) : [],
      portmaps: [{ name: 'web', match: toWeb, newTarget: parseIpv4('10.0.0.10'), newPort: 80 }],
    },
  });
}
