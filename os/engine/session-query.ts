/** Finding the sessions that a user asks about. */
import type { Ip } from '../wire/address.ts';
import { TCP } from '../wire/numbers.ts';
import * as k from './key.ts';
import type { Parts } from './parts.ts';
import { ACTION_MASK, ALLOW, type Policy } from './policy.ts';
import type { Task } from './ports.ts';
import type { Connection, SessionSelector } from './reports.ts';
import { INNER, SELF } from './rules.ts';
import * as row from './session-table.ts';

const ROWS_PER_STEP = 1024;

function allows(policy: Policy, filter: number): boolean {
  return (policy.filters.options[filter] & ACTION_MASK) === ALLOW;
}

export class SessionQuery {
  private readonly parts: Parts;
  private readonly key: k.Key = k.newKey();

  constructor(parts: Parts) {
    this.parts = parts;
  }

  /** Visits each live session, in steps. Sessions may begin and end between the steps. */
  *each(visit: (session: number) => void): Task<void> {
    const { sessions } = this.parts;
    for (let session = 0; session < sessions.table.extent; session++) {
      if (sessions.table.isLive(session) && !sessions.endIfIdle(session)) visit(session);
      if (session % ROWS_PER_STEP === ROWS_PER_STEP - 1) yield;
    }
  }

  matching({ id, filter, host, denied, amongFilters }: SessionSelector, visit: (session: number) => void): Task<void> {
    const { table, filters } = this.parts.sessions;
    const among = amongFilters && new Set(amongFilters);
    const wanted = filter?.toLowerCase();
    return this.each((session) => {
      const name = filters.nameOf(table.get(session, row.FILTER));
      if (id !== undefined && table.get(session, row.SERIAL) >>> 0 !== id) return;
      if ((wanted !== undefined && name.toLowerCase() !== wanted) || (among && !among.has(name))) return;
      if ((host === undefined || this.involves(session, host)) && (!denied || this.isDenied(session))) visit(session);
    });
  }

  /** A TCP connection to the appliance. */
  isLogin(session: number): boolean {
    const { table } = this.parts.sessions;
    const reply = table.keyAt(session * 2 + 1);
    return k.sideOf(table.words, reply) === SELF && k.protocolOf(table.words, reply) === TCP;
  }

  /** Whether `policy` would let the host of a connection reach the appliance again, at the address that it used. */
  admits(policy: Policy, { side, source, sourcePort, port }: Connection, newPort: number): boolean {
    const { decision, sessions } = this.parts;
    const { table } = sessions;
    const { key } = this;
    key[k.HEAD] = k.headWord(SELF, TCP, 0);
    key[k.LINK] = 0;
    key[k.PORTS] = (port << 16) | sourcePort;
    key[k.SOURCE] = INNER.firstListener + side;
    key[k.TARGET] = source;
    const flow = sessions.find(key);
    if (flow === row.NONE) return false;
    k.copyKey(key, 0, table.words, table.keyAt(flow ^ 1));
    if (k.targetPortOf(key) === port) k.setTargetPort(key, newPort);
    const fault = decision.decide(
      policy,
      key,
      table.get(flow >>> 1, row.FIRST_PACKET),
      table.has(flow >>> 1, row.CAME_ROUTED),
    );
    const arrives = !fault && decision.way.exit === SELF && k.targetPortOf(decision.delivered) === newPort;
    return arrives && allows(policy, decision.filter);
  }

  private involves(session: number, host: Ip): boolean {
    const { table } = this.parts.sessions;
    if (k.isIpv6(table.words, table.keyAt(session * 2)) !== (typeof host === 'bigint')) return false;
    return [session * 2, session * 2 + 1].some((flow) => {
      const { source, target } = k.endpointsOf(table.words, table.keyAt(flow));
      return source === host || target === host;
    });
  }

  private isDenied(session: number): boolean {
    const { context, decision, sessions } = this.parts;
    const { policy } = context;
    const { table } = sessions;
    const { key } = this;
    const detail = table.get(session, row.FIRST_PACKET);
    if (table.has(session, row.PINNED)) return false;
    k.copyKey(key, 0, table.words, table.keyAt(session * 2));
    const fault = decision.decide(policy, key, detail, table.has(session, row.CAME_ROUTED));
    return fault !== undefined || (decision.isStealth && !policy.bridges) || !allows(policy, decision.filter);
  }
}
