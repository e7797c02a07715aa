// Cisco's access lists.
import { importing, sample } from '../rig/importing.ts';

const ENTRIES = [
  'permit tcp 10.0.0.0 0.0.0.255 gt 1023 host 198.51.100.7 range 20 www established log',
  'deny icmp any 10.0.0.1 0.0.4.0 echo-reply dscp af11',
  'deny tcp any lt 9 any eq 1 2 match-any +syn -ack precedence flash',
  'deny tcp any any match-all +syn +psh dscp cs1',
  'permit udp any any reflect back timeout 9 time-range day',
  'deny 0 any any fragments dscp ef ttl lt 2',
  'permit icmp any any 3 4 log-input interval 5',
  'dynamic a permit ip any any\nevaluate back',
];
const LISTS = [
  ...ENTRIES.map((entry) => `ip access-list extended 101\n${entry}\npermit ip any any`),
  'access-list 101 remark mail\naccess-list 101 deny tcp any any syn ack\nno access-list 101\naccess-list 101 deny ip any any',
  'ipv6 access-list 101\n sequence 10 permit udp 2001:db8::/32 any neq domain\n no 10\nno ipv6 access-list 102',
  'object-group network a\n host 10.0.0.1\nip access-list extended 101\n 10 permit ip object-group a any',
  'object-group network a\nrange 10.0.0.1 10.0.0.9\n10.1.0.0 /16\nexit\naccess-list 101 permit ip any object-group a',
  'mac access-list extended m\n permit any any\nno ip access-list standard 9\nbanner motd ^Chi^C\naccess-list 101 permit ip any any',
];
const OPEN = 'access-list 1 permit any\nipv6 access-list six\n permit ipv6 any any';
const INTERFACES = [
  'interface a\n ip access-group 1 out\n ipv6 traffic-filter six in\ninterface b\n zone-member security z',
  'interface a\ninterface b\nip http access-class 1\nline vty 0 4\n ipv6 access-class six in',
];
const ASA = 'ASA Version 9.8\ninterface G0\n nameif a\n security-level 50\ninterface G1\n nameif b\n security-level 50';
const ASA_LISTS = [
  'object-group icmp-type g\n icmp-object echo\naccess-list x extended permit icmp any4 any6 object-group g',
  'object-group service g\n service-object icmp 8\n service-object tcp-udp source eq 9\n group-object h\naccess-list x extended permit object-group g any any',
  'access-list x line 1 extended permit ip object g any\n access-list x line 1 extended permit ip host 10.0.0.1 any (hitcnt=0)',
  'same-security-traffic permit inter-interface\naccess-list x extended deny ip any any inactive',
];

export const target = importing([
  `--wan Gi0/0 --lan Gi0/1\n${sample('ios.txt')}`,
  `--wan outside --lan inside\n${sample('asa.txt')}`,
  ...LISTS.map((list) => `--wan 101 --lan none\n${list}\n`),
  ...INTERFACES.map((text) => `--wan a --lan b\n${OPEN}\n${text}\n`),
  ...ASA_LISTS.map((text) => `--wan a --lan b --sessions\n${ASA}\n${text}\naccess-group x global\n`),
]);
