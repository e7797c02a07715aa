/**
 * Only a server announces its host keys, but ssh2 also reads such a request from a client, even before the login. It
 * tries each "key" as a file of every format that it knows, which can take a tenth of a second for one packet.
 */
import handlers from 'ssh2/lib/protocol/handlers.js';
import { sshString } from '../gate/ssh-wire.ts';

/** RFC 4254 section 4: the number, a name, whether a reply is wanted, and then the request's own data. */
const GLOBAL_REQUEST = 80;
const HOST_KEYS = sshString('hostkeys-00@openssh.com');

/** Such a request is then refused as any other is, with its keys unread. */
export function ignoreClientsHostKeys(): void {
  const take = handlers[GLOBAL_REQUEST];
  const nameEnd = 1 + HOST_KEYS.length;
  handlers[GLOBAL_REQUEST] = (protocol, payload) =>
    take(protocol, HOST_KEYS.equals(payload.subarray(1, nameEnd)) ? payload.subarray(0, nameEnd + 1) : payload);
}
