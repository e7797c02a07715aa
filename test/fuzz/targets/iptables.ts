// The output of iptables-save.
import { importing, sample } from '../rig/importing.ts';

const RULES = [
  '-A FORWARD -i eth1 ! -d 10.0.0.0/255.0.0.0 -p tcp -m multiport --dports 80,1000:2000 -j ACCEPT',
  '-A FORWARD -s 2001:db8::/32 -p ipv6-icmp -m icmp6 --icmpv6-type 128 -j REJECT --reject-with icmp6-adm-prohibited',
  '-N mine\n-A FORWARD -m iprange --src-range 10.0.0.1-10.0.0.9 -g mine\n-A mine -m tos --tos 0x10/0x3f -j RETURN',
  '[1:2] -A INPUT -p tcp --tcp-flags SYN,ACK SYN -m state --state NEW -m comment --comment "a \\"b\\"" -j LOG',
];
const ONE_RULE = (rule) => `*filter\n:INPUT ACCEPT [0:0]\n:FORWARD DROP [0:0]\n${rule}\nCOMMIT\n`;

export const target = importing([
  sample('host.rules'),
  ...[sample('host.rules'), sample('router.rules'), ...RULES.map(ONE_RULE)].map(
    (text) => `--wan eth0 --lan eth1\n${text}`,
  ),
]);
