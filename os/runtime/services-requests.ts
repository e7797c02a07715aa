/** All that the services process may ask of the daemon, but for lines of the log. docs/security.md has the rules. */
import { NETWORK_CALLERS, serveGate } from '../../shell/gate/server.ts';
import type { Gate, Origin } from '../../shell/tree/conversation.ts';
import type { Connection } from '../engine/reports.ts';
import { LAN, TUNNELS, WAN } from '../engine/rules.ts';
import type { Handler, Link } from '../services/link.ts';
import type { Log } from '../services/service.ts';
import { parseIpv4 } from '../wire/address.ts';

const SIDES = { wan: WAN, lan: LAN, tunnel: TUNNELS };

export interface Answers {
  readonly gate: Gate;
  readonly log: Log;
  /** Whether the engine has seen this connection come in. */
  readonly hasConnection: (connection: Connection) => Promise<boolean>;
  /** To the services' own messages, by name. They must check their arguments. */
  readonly handlers?: Readonly<Record<string, Handler>>;
}

export function answerServices(link: Link, { gate, log, hasConnection, handlers = {} }: Answers): void {
  // `login-from`, the passwordless login and the brake on guessing all go by the side and the address.
  async function isReal(origin: Origin): Promise<boolean> {
    if (!('address' in origin)) return false;
    const source = parseIpv4(origin.address);
    if (source === undefined) return false;
    return hasConnection({ side: SIDES[origin.side], source, sourcePort: origin.port, port: origin.localPort });
  }
  const checked: Gate = {
    knowsKey: (...question) => gate.knowsKey(...question),
    async login(origin, ...rest) {
      if (await isReal(origin)) return gate.login(origin, ...rest);
      log('A login was refused, as the engine knows no such connection', 'event');
      return undefined;
    },
  };
  link.handle(handlers);
  serveGate(link, checked, NETWORK_CALLERS);
}
