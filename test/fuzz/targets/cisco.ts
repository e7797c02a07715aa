// Cisco's access lists.
import { importing, sample } from '../rig/importing.ts';

const LISTS = [
  'access-list 101 permit tcp 10.0.0.0 0.0.0.255 gt 1023 host 198.51.100.7 range 20 www established log',
  'access-list 101 remark mail\naccess-list 101 deny icmp any 10.0.0.1 0.0.4.0 echo-reply dscp af11',
  'ipv6 access-list 101\n sequence 10 permit udp 2001:db8::/32 any neq domain',
  'object-group network a\n host 10.0.0.1\nip access-list extended 101\n 10 permit ip object-group a any',
];

export const target = importing([
  `--wan Gi0/0 --lan Gi0/1\n${sample('ios.txt')}`,
  `--wan outside --lan inside\n${sample('asa.txt')}`,
  ...LISTS.map((list) => `--wan 101 --lan none\n${list}\n`),
]);
