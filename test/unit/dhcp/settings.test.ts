// Messages on the wire, and the checks of a configuration.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { describeFileProblem, readConfiguration } from '../../../os/config/reader.ts';
import { optionsOf, readMessage, textIn, writeMessage } from '../../../os/features/dhcp/message.ts';
import { SCHEMA } from '../../../os/features/features.ts';
import { bootp, macOf } from '../../support/dhcp-wire.ts';
import { lanWith } from './rig.ts';

const CABLE = 'subnet cable\n side wan\n address dhcp\n';
const reserve = (number, address) => ` dhcp reserve ${macOf(number)} ${address}`;

test('an option in pieces is joined from the options, the file and the server name, in that order', () => {
  const bytes = bootp({ type: 'discover', mac: macOf(1), options: { 12: 'one', 52: [3] } });
  bytes.write('\x0c\x03two\xff', 108, 'latin1');
  bytes.write('\x0c\x05three\xff', 44, 'latin1');
  assert.is(textIn(readMessage(bytes), 12), 'onetwothree');
});

test('a long option is split at 255 bytes, and one that does not fit is left out', () => {
  const options = optionsOf([
    [61, 'x'.repeat(260)],
    [15, 'y'.repeat(100)],
    [3, 0x0a000001],
  ]);
  const bytes = Buffer.from(writeMessage({ type: 'offer', transaction: 1, mac: 1, options }));
  assert.equal([...bytes.subarray(240, 245)], [53, 1, 2, 61, 255]);
  assert.equal([...bytes.subarray(500)], [61, 5, ...Buffer.from('xxxxx'), 3, 4, 10, 0, 0, 1, 255]);
});

for (const [severity, config, words] of [
  ['error', lanWith(' dhcp range 10.0.1.5-9'), 'The range 10.0.1.5-9 lies outside the subnet, 10.0.0.0/24.'],
  ['warning', lanWith(' dhcp range 10.0.0.200-10.0.1.9'), 'runs past the subnet'],
  ['error', lanWith(' dhcp range 10.0.0.1'), "10.0.0.1 is the appliance's own address, so it cannot be leased."],
  ['error', lanWith(' stealth', ' dhcp range 10.0.0.5-9'), 'A stealth subnet leaves DHCP to the other side.'],
  ['error', lanWith(' dhcp range 2001:db8::5'), 'This takes only IPv4'],
  ['error', lanWith(reserve(1, '10.0.0.5'), reserve(2, '10.0.0.5')), '10.0.0.5 is reserved twice'],
  [
    'error',
    lanWith(reserve(1, '10.0.1.5')),
    '10.0.1.5 lies outside the subnet, 10.0.0.0/24, so it cannot be reserved.',
  ],
  ['error', lanWith(reserve(1, '10.0.0.255')), "is the subnet's broadcast address"],
  ['error', lanWith(' dhcp reserve ff:ff:ff:ff:ff:ff 10.0.0.5'), "cannot be a host's MAC address"],
  ['error', lanWith(` dhcp boot-file ${'é'.repeat(64)}`), "A boot file's name has 1 to 127 bytes."],
  ['warning', lanWith(' dhcp backup'), '"dhcp backup" does nothing without a "dhcp range".'],
  ['warning', lanWith(' dhcp no-check'), '"dhcp no-check" does nothing without "address dhcp".'],
  ['error', `${CABLE} dhcp range 10.0.0.5-9`, 'cannot also give addresses out'],
  ['error', `${CABLE}subnet twin\n side lan\n address mirror\n dhcp range 10.0.0.5`, 'A mirror gives out only'],
  ['error', CABLE + CABLE.replace('cable', 'second'), 'A side takes one address by DHCP'],
  ['error', lanWith().replace('203.0.113.53', '10.0.0.1'), '10.0.0.1 is the appliance itself'],
  ['warning', 'dns server 203.0.113.53', 'The appliance has no address to ask from beyond the LAN.'],
  ['warning', lanWith(' dhcp range 10.0.0.5').replace(/^dns.*/, ''), 'until there is a "dns server"'],
]) {
  test(`${severity}: ${words}`, async () => {
    const { configuration, problems } = await readConfiguration(SCHEMA, config);
    assert.match(problems.map(describeFileProblem).join('\n'), words);
    assert.is(configuration === undefined, severity === 'error');
  });
}

test.run();
