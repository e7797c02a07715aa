import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Scanner } from '../../../os/config/scanner.ts';
import { addresses, host, interfaceAddress, ipv4Addresses } from '../../../os/config/values/addresses.ts';
import { hours } from '../../../os/config/values/hours.ts';
import { icmpTypes, portNumber, ports, protocols } from '../../../os/config/values/protocols.ts';
import { duration, percent, rate, size } from '../../../os/config/values/quantities.ts';
import { sides } from '../../../os/config/values/sides.ts';
import { name, text } from '../../../os/config/values/text.ts';
import { stealth } from '../../../os/features/stealth/declarations.ts';
import { levels, passwordHash, sshKey } from '../../../os/features/users/values.ts';

function read(type, written) {
  const scanner = new Scanner(written);
  const value = type.read(scanner);
  scanner.finish();
  return value;
}

function refusal(type, written) {
  try {
    return `accepted as ${type.print(read(type, written))}`;
  } catch (fault) {
    return fault.message;
  }
}

const time = duration(1, 86_400_000);

const MEANINGS = [
  [addresses, 'any', []],
  [addresses, '198.051.100.010', [{ first: 0xc633640a, last: 0xc633640a }]],
  [addresses, '198.51.100.0 255.255.255.0', [{ first: 0xc6336400, last: 0xc63364ff, bits: 24 }]],
  [addresses, '198.51.100.10-20', [{ first: 0xc633640a, last: 0xc6336414 }]],
  [addresses, '198.51.100.10-198.51.101.9', [{ first: 0xc633640a, last: 0xc6336509 }]],
  [addresses, '0.0.0.0/0', [{ first: 0, last: 0xffffffff, bits: 0 }]],
  [addresses, '::/127', [{ first: 0n, last: 1n, bits: 127 }]],
  [interfaceAddress, '10.0.0.1 255.255.255.240', { address: 0x0a000001, bits: 28 }],
  [
    ports,
    'SMTP, 6970-7170',
    [
      [25, 25],
      [6970, 7170],
    ],
  ],
  [
    protocols,
    'gre,17',
    [
      [47, 47],
      [17, 17],
    ],
  ],
  [time, '200ms', 200],
  [time, '2h4m', 7_440_000],
  [time, '1.5 s', 1500],
  [rate, '250kbit', 250_000],
  [rate, '20Mbit', 20e6],
  [rate, '64kB/s', 512_000],
  [size, '10MB', 10e6],
  [percent, '50%', 50],
  [hours, 'mon-fri 9-17', { days: [0, 1, 2, 3, 4], from: 540, to: 1020 }],
  [hours, 'sat, sun 22:30-6', { days: [5, 6], from: 1350, to: 360 }],
  [hours, 'sun-mon 18-0', { days: [0, 6], from: 1080, to: 1440 }],
  [text, 'a "b" \\ ! | c  ', 'a "b" \\ ! | c'],
  [text, '" a \\"b\\" \\\\ "', ' a "b" \\ '],
  [
    levels,
    '5,1-2,3',
    [
      [1, 3],
      [5, 5],
    ],
  ],
];

for (const [type, written, value] of MEANINGS) {
  test(`${type.syntax}: ${written} is read as it is meant`, () => assert.equal(read(type, written), value));
}

const CANONICAL = [
  [addresses, '10.0.0.1/32,10.0.0.1,@Servers,SUBNET:inside', '10.0.0.1,@Servers,subnet:inside'],
  [addresses, '10.0.0.128-191', '10.0.0.128-191'],
  [sides, 'WAN, tunnel:branch', 'wan,tunnel:branch'],
  [icmpTypes, 'ping,3', 'echo-request,3'],
  [time, '90000ms', '90s'],
  [hours, 'Monday,tue,wed,sun 09:05-24', 'mon-wed,sun 9:05-24'],
  [host, '010.0.0.2', '10.0.0.2'],
];

for (const [type, written, canonical] of CANONICAL) {
  test(`${type.syntax}: ${written} is printed as ${canonical}`, () =>
    assert.is(type.print(read(type, written)), canonical));
}

const REFUSALS = [
  [addresses, '198.51.100.5/24', /198\.51\.100\.5 for the one host.*198\.51\.100\.0\/24/],
  [addresses, '198.51.100.5 255.255.255.0', /two ways/],
  [addresses, '2001:db8::5/64', /2001:db8::\/64/],
  [addresses, '198.51.100.0 0.0.0.255', /wildcard mask it means 198\.51\.100\.0\/24/],
  [addresses, '198.51.100.7 0.0.0.0', /198\.51\.100\.7\/32.*198\.51\.100\.7\/0/],
  [addresses, '0.0.0.0 255.255.255.255', /0\.0\.0\.0\/0.*0\.0\.0\.0\/32/],
  [addresses, '10.0.0.0/33', /0 to 32/],
  [addresses, '10.0.0.20-10', /Did you mean "10\.0\.0\.10-20"/],
  [addresses, '10.0.0.1-::1', /between IPv4 and IPv6/],
  [ipv4Addresses, '2001:db8::/32', /only IPv4/],
  [interfaceAddress, '10.0.0.1', /10\.0\.0\.1\/24/],
  [ports, 'constructor', /not a port/],
  [ports, '-1', /not a port/],
  [portNumber, '0', /cannot be 0/],
  [portNumber, '80-81', /not a range/],
  [time, '30', /30s.*30m/],
  [time, '0.5ms', /whole number/],
  [time, '2d', /from 1ms to 1d/],
  [rate, '250', /250kbit.*250kB\/s/],
  [rate, '64kb/s', /64kbit.*64kB\/s/],
  [rate, '20mbps', /20mbit.*20MB\/s/],
  [size, '10', /not a size/],
  [percent, '50', /50%/],
  [hours, 'mon 9-9', /0-24/],
  [hours, 'mun 9-17', /Did you mean "mon"/],
  [hours, 'mon 9-25', /not a time/],
  [name, 'Any', /reserved/],
  [name, '-x', /not a name/],
  [text, 'red \x1b[31m', /control characters/],
  [text, 'turned \u202e round', /control characters/],
  [stealth.settings.passEthertype.type, '8137', /0x8137.*0x1fc9/],
  [sshKey, sshKey.examples[0].replace('B1Ea', ''), /cut short/],
  [passwordHash, passwordHash.examples[0].replace('ln=4', 'ln=30'), /not a hash/],
];

for (const [type, written, message] of REFUSALS) {
  test(`${type.syntax}: ${JSON.stringify(written)} is refused with its cause`, () =>
    assert.match(refusal(type, written), message));
}

test.run();
