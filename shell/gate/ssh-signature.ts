/** The daemon's own check of a login by key: it does not take the word of the process that faces the network. */
import { createPublicKey, type JsonWebKey, verify } from 'node:crypto';
import { SshReader } from './ssh-wire.ts';

const USERAUTH_REQUEST = 50;

interface Algorithm {
  readonly keyType: string;
  readonly hash: string | null;
  /** Reads the fields that follow the key's type. */
  readonly readKey: (fields: SshReader) => JsonWebKey;
}

function base64url(bytes: Buffer): string {
  return bytes.toString('base64url');
}

/** RFC 8332. Signatures over SHA-1 are refused. */
function rsa(hash: string): Algorithm {
  return {
    keyType: 'ssh-rsa',
    hash,
    readKey: (key) => ({ kty: 'RSA', e: base64url(key.bytes()), n: base64url(key.bytes()) }),
  };
}

/** RFC 5656 section 3.1. */
function ecdsa(bits: number, hash: string): Algorithm {
  const readKey = (key: SshReader) => {
    key.text();
    const point = key.bytes().subarray(1);
    const [x, y] = [point.subarray(0, point.length / 2), point.subarray(point.length / 2)].map(base64url);
    return { kty: 'EC', crv: `P-${bits}`, x, y };
  };
  return { keyType: `ecdsa-sha2-nistp${bits}`, hash, readKey };
}

const ALGORITHMS = new Map<string, Algorithm>([
  [
    'ssh-ed25519',
    {
      keyType: 'ssh-ed25519',
      hash: null,
      readKey: (key) => ({ kty: 'OKP', crv: 'Ed25519', x: base64url(key.bytes()) }),
    },
  ],
  ['rsa-sha2-256', rsa('sha256')],
  ['rsa-sha2-512', rsa('sha512')],
  ['ecdsa-sha2-nistp256', ecdsa(256, 'sha256')],
  ['ecdsa-sha2-nistp384', ecdsa(384, 'sha384')],
  ['ecdsa-sha2-nistp521', ecdsa(521, 'sha512')],
]);

export interface KeyRequest {
  readonly user: string;
  /** The base64 of its wire form. */
  readonly key: string;
  /** An ECDSA signature is in DER, as ssh2 hands it over. */
  isSignedBy(signature: Buffer): boolean;
}

/** Reads the data that a client signs (RFC 4252 section 7). Gives nothing if it is anything else. */
export function readKeyRequest(signed: Buffer): KeyRequest | undefined {
  try {
    const request = new SshReader(signed);
    request.bytes();
    if (request.byte() !== USERAUTH_REQUEST) return undefined;
    const user = request.text();
    if (request.text() !== 'ssh-connection' || request.text() !== 'publickey' || request.byte() === 0) return undefined;
    const algorithm = ALGORITHMS.get(request.text());
    const key = request.bytes();
    const fields = new SshReader(key);
    if (!request.isAtEnd || !algorithm || fields.text() !== algorithm.keyType) return undefined;
    const publicKey = createPublicKey({ format: 'jwk', key: algorithm.readKey(fields) });
    const isSignedBy = (signature: Buffer) => verify(algorithm.hash, signed, publicKey, signature);
    return { user, key: key.toString('base64'), isSignedBy };
  } catch {
    return undefined;
  }
}
