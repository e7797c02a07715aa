/** Reads a certificate, its chain and its key from PEM (RFC 7468), in any order and amid any other text. */
import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { CommandFailure } from '../command.ts';

export const LARGEST_BUNDLE_BYTES = 64 * 1024;
const CURVES = ['prime256v1', 'secp384r1'];
const LEAST_RSA_BITS = 2048;

/** Both in PEM. The server's own certificate comes first. */
export interface Identity {
  readonly key: string;
  readonly chain: string;
}

interface Block {
  readonly label: string;
  readonly body: string;
}

function refuse(message: string): never {
  throw new CommandFailure(`${message} Nothing was changed.`);
}

/** What matters is ASCII, so leaving out all else undoes UTF-16 and byte order marks. */
function blocksIn(source: Uint8Array | string): Block[] {
  const text = Buffer.from(source)
    .toString('latin1')
    .replace(/[^\s!-~]/g, '');
  return text
    .split('-----BEGIN ')
    .slice(1)
    .map((rest) => {
      const [label, body, ending] = rest.split('-----');
      if (ending !== `END ${label}`) refuse('A "BEGIN" line has no "END" line to match: the text is cut short.');
      return { label, body };
    });
}

function pemOf({ label, body }: Block): string {
  return `-----BEGIN ${label}-----\n${body.replace(/\s/g, '').replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;
}

function certificateIn(block: Block, index: number): X509Certificate {
  try {
    return new X509Certificate(pemOf(block));
  } catch {
    return refuse(`Certificate ${index + 1} is damaged.`);
  }
}

function keyIn(block: Block): KeyObject {
  if (block.label.includes('ENCRYPTED') || block.body.includes('ENCRYPTED')) {
    refuse('The key has a passphrase. Take it off with "openssl pkey -in KEY".');
  }
  try {
    return createPrivateKey(pemOf(block));
  } catch {
    return refuse(`The key is damaged${block.label.includes('OPENSSH') ? ', or is for SSH' : ''}.`);
  }
}

function checkStrength({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): void {
  if (type === 'rsa' && (details?.modulusLength ?? 0) >= LEAST_RSA_BITS) return;
  if (type === 'ec' && CURVES.includes(details?.namedCurve ?? '')) return;
  refuse(`Browsers need an RSA key of at least ${LEAST_RSA_BITS} bits, or an ECDSA key on P-256 or P-384.`);
}

/** Each followed by its issuer, as TLS 1.2 needs. Certificates of no use to it are left out. */
function chainFrom(leaf: X509Certificate, all: readonly X509Certificate[]): X509Certificate[] {
  const chain = [leaf];
  for (const certificate of chain) {
    const isNew = ({ subject }: X509Certificate) => !chain.some((known) => known.subject === subject);
    const issuer = all.find((other) => isNew(other) && certificate.checkIssued(other));
    if (issuer) chain.push(issuer);
  }
  return chain;
}

/** Throws a CommandFailure. A bundle without a key may be for the present one. */
export function readBundle(source: Uint8Array | string, presentKey: string): Identity {
  if (source.length > LARGEST_BUNDLE_BYTES) refuse('This is larger than 64 kB, so it is no certificate.');
  const blocks = blocksIn(source);
  const certificates = blocks.filter(({ label }) => label === 'CERTIFICATE').map(certificateIn);
  const keys = blocks.filter(({ label }) => label.endsWith('PRIVATE KEY')).map(keyIn);
  if (certificates.length === 0) {
    refuse('There is no "BEGIN CERTIFICATE" line. It takes the certificate and its key in one text, in PEM form.');
  }
  if (keys.length > 1) refuse('There is more than one private key.');
  const [key = createPrivateKey(presentKey)] = keys;
  const leaf = certificates.find((certificate) => certificate.checkPrivateKey(key));
  if (!leaf && keys.length === 0) refuse('The private key is missing. Put it in the same text as the certificate.');
  if (!leaf) refuse('The private key does not belong to the certificate.');
  checkStrength(key);
  const chain = chainFrom(leaf, certificates).join('');
  return { key: key.export({ format: 'pem', type: 'pkcs8' }) as string, chain };
}
