/** Tunnels: WireGuard, keyed by a shared secret or by the peer's public key. */
import { namedEntries, type Report, type Setting, setting, toggle } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { clause, record, restricted, word } from '../../config/grammar.ts';
import { host, ipv4Addresses } from '../../config/values/addresses.ts';
import { integer } from '../../config/values/numbers.ts';
import { portNumber } from '../../config/values/protocols.ts';
import { duration } from '../../config/values/quantities.ts';
import { text } from '../../config/values/text.ts';
import { MAX_TUNNELS } from '../../engine/rules.ts';
import { parseIpv4 } from '../../wire/address.ts';
import { HOUR_MS } from '../clock.ts';
import { ownAddress } from '../routing/declarations.ts';
import { notForHosts } from '../stealth/declarations.ts';
import { newPrivateKey, publicKeyOf } from './keys.ts';

/** WireGuard's usual port. Tunnel N listens on this plus N. */
export const BASE_PORT = 51820;
const SHORTEST_SECRET = 16;

/** No message repeats it, as it may be a secret. */
const key = word<string>({
  placeholder: 'KEY',
  what: 'a key',
  help: 'A WireGuard key: 44 characters of base64',
  examples: ['hSDwCYkwp1R0i33ctD73Wg2/Og0mOBr066SpjqqbTmo='],
  parse(written, scanner) {
    if (/^[A-Za-z\d+/]{42}[AEIMQUYcgkosw048]=$/.test(written) && !/^A+=$/.test(written)) return written;
    return scanner.fail('That is not a WireGuard key, which has 44 characters and ends in "=". Copy it whole.');
  },
  print: (value) => value,
});

const peerHost = restricted(host, (name) => {
  const address = parseIpv4(name);
  return address === undefined ? undefined : notForHosts(address);
});

const number = integer(1, MAX_TUNNELS, 'A tunnel number');
const peerKey = setting('peer-key', key, 'The public key of a far end that is any WireGuard peer', {
  label: 'Public key of the peer',
  group: 'Keys',
});

const settings = {
  number: setting('number', number, `Its number here; it listens on UDP port ${BASE_PORT} plus this`, {
    required: true,
  }),
  reference: setting('reference', number, 'Its number at the far end', { label: 'Number there', group: 'The far end' }),
  peer: setting(
    'peer',
    record({ host: peerHost }, { port: clause(`Its UDP port, if not ${BASE_PORT} plus the reference`, portNumber) }),
    'The only address of the far end; without it, the far end may be anywhere and must speak first',
    { group: 'The far end' },
  ),
  secret: setting('secret', text, 'The secret that both appliances make their keys from', {
    secret: true,
    label: 'Shared secret',
    group: 'Keys',
  }),
  peerKey,
  privateKey: setting('private-key', key, 'This end\'s key, for use with "peer-key"; made at the first commit', {
    secret: true,
    generate: (entry) => (entry.has(peerKey) ? newPrivateKey() : undefined),
    rare: true,
  }),
  presharedKey: setting('preshared-key', key, 'A further key, which both ends must have', { secret: true, rare: true }),
  address: setting('address', ownAddress, "The appliance's own address inside it, with the network that it leads to"),
  allowedSource: setting('allowed-source', ipv4Addresses, 'The addresses that may come out of it', {
    default: [],
    rare: true,
  }),
  mtu: setting('mtu', integer(576, 1440, 'Bytes'), 'The largest packet that fits one outer packet', {
    default: 1420,
    rare: true,
  }),
  segment: toggle('segment', 'Carry full-size packets that may not be fragmented, in two outer fragments', {
    default: true,
    rare: true,
  }),
  sendKeepalive: toggle('keepalive send', 'Send a keep-alive every second', { label: 'Send keep-alives', rare: true }),
  expectKeepalive: toggle('keepalive expect', 'Log when the far end falls silent, and when it is heard again', {
    label: 'Expect keep-alives',
    rare: true,
  }),
  keepaliveTimeout: setting('keepalive timeout', duration(2000, HOUR_MS), 'How long it may be silent', {
    default: 5000,
    label: 'Keep-alive timeout',
    rare: true,
  }),
};

export type Authentication = 'secret' | 'key' | 'none';

export function authenticationOf(entry: Entry): Authentication {
  if (entry.has(peerKey)) return 'key';
  return entry.get(settings.secret) ? 'secret' : 'none';
}

function checkKeyed(entry: Entry, report: Report): void {
  const privateKey = entry.get(settings.privateKey);
  if (entry.has(settings.secret)) {
    report.error({ entry, setting: peerKey }, 'It has both "secret" and "peer-key". Take one of them away.');
  } else if (privateKey && publicKeyOf(privateKey) === entry.get(peerKey)) {
    report.error({ entry, setting: peerKey }, "That is this end's own public key. Give the far end's.");
  }
}

function checkDerived(entry: Entry, report: Report): void {
  const at = (setting?: Setting) => ({ entry, setting });
  const secret = entry.get(settings.secret);
  if (!entry.has(settings.reference)) {
    report.error(at(), 'It needs the line "reference N", with its number at the far end, or else "peer-key KEY".');
  } else if (entry.get(settings.reference) === entry.get(settings.number)) {
    report.error(at(settings.reference), 'The two ends need different numbers, as their keys are made from them.');
  } else if (!secret && !entry.has(settings.peer)) {
    report.error(at(), 'With no "secret" or "peer-key", anybody could be the far end. Give it one, or a "peer".');
  } else if (!secret && !entry.has(settings.presharedKey)) {
    report.warning(at(), 'It is unauthenticated: whoever can see its packets can read and forge them. Set a "secret".');
  } else if (secret && [...secret].length < SHORTEST_SECRET) {
    report.warning(at(settings.secret), `Its secret could be guessed. Use ${SHORTEST_SECRET} characters or more.`);
  }
}

export const tunnel = namedEntries({
  keyword: 'tunnel',
  area: 'tunnels',
  help: 'An encrypted link to another appliance, or to any WireGuard peer',
  settings,
  check: (entry, report) => (entry.has(peerKey) ? checkKeyed : checkDerived)(entry, report),
});
