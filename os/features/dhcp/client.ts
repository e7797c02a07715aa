/** The DHCP client of one side (RFC 2131 section 4.4). All that it does outside itself goes through its host. */
import { formatIpv4, formatMac, type Ipv4, LAST_IPV4, type Mac } from '../../wire/address.ts';
import { writeMac } from '../../wire/bytes.ts';
import type { Cancel, Clock } from '../clock.ts';
import { briefTime } from '../layout.ts';
import { type Message, type MessageType, OPTION, type OptionList, optionsOf, textIn, wordIn } from './message.ts';
import { isUsable, type Terms, termsIn } from './terms.ts';

export interface ClientHost {
  readonly clock: Clock;
  readonly mac: Mac;
  /** 32 bits. */
  random(): number;
  /** As they are now, for a commit may change them. */
  settings(): { readonly hostName: string; readonly checks: boolean; readonly renewsByBroadcast: boolean };
  send(message: Message, target: Ipv4, mac?: Mac): void;
  probe(address: Ipv4): void;
  /** The lease was got, extended or lost. */
  hold(terms: Terms | undefined): void;
  log(kind: 'dhcp-ok' | 'dhcp-bad', text: string): void;
}

type State =
  /** In `waiting` it pauses after a refusal or a conflict. */
  | { readonly kind: 'no-link' | 'waiting' | 'selecting' | 'stopped' }
  | { readonly kind: 'requesting'; readonly server: Ipv4 }
  | { readonly kind: 'checking'; readonly offered: Terms }
  | { readonly kind: 'bound' | 'renewing' | 'rebinding' | 'rebooting' };

export type ClientState = State['kind'];

/** Half of what section 4.1 gives for 10 Mbit/s Ethernet, as a modem that has just booted should not be waited for. */
const FIRST_RETRY_MS = 2000;
const LONGEST_RETRY_MS = 32_000;
const REQUEST_TRIES = 4;
const REBOOT_TRIES = 2;
const TRIES_BEFORE_COMPLAINT = 4;
/** Section 4.4.5. */
const SHORTEST_RENEWAL_RETRY_MS = 60_000;
/** Section 3.1. */
const PAUSE_AFTER_DECLINE_MS = 10_000;
/** RFC 5227's number of probes. Its timing would keep the line down for seven seconds. */
const PROBES = 3;
const PROBE_INTERVAL_MS = 300;

const WANTED = Uint8Array.of(
  OPTION.mask,
  OPTION.routers,
  OPTION.dnsServers,
  OPTION.domain,
  OPTION.ntpServers,
  OPTION.timeServers,
  OPTION.logServers,
  OPTION.renewalTime,
  OPTION.rebindingTime,
);

export class Client {
  readonly #host: ClientHost;
  #state: State = { kind: 'no-link' };
  #terms?: Terms;
  #transaction = 0;
  #beganAt = 0;
  #askedAt = 0;
  #refusals = 0;
  #cancelStep?: Cancel;
  #cancelEnd?: Cancel;

  /** `terms` are from before a restart. It is silent until `linkUp`. */
  constructor(host: ClientHost, terms?: Terms) {
    this.#host = host;
    this.#keep(terms);
  }

  /** The hardware type, then the MAC (RFC 2132 section 9.14). */
  get #id(): Uint8Array {
    const id = Uint8Array.of(1, 0, 0, 0, 0, 0, 0);
    writeMac(id, 1, this.#host.mac);
    return id;
  }

  get state(): ClientState {
    return this.#state.kind;
  }

  /** The cable may now lead elsewhere, so a lease is confirmed (section 3.7). It stays in use meanwhile. */
  linkUp(): void {
    const terms = this.#terms;
    if (terms) this.#reboot(terms);
    else this.#select();
  }

  linkDown(): void {
    this.#enter({ kind: 'no-link' });
  }

  stop(): void {
    this.#enter({ kind: 'stopped' });
    this.#cancelEnd?.();
  }

  /** Gives the lease back. */
  release(): void {
    const terms = this.#terms;
    if (!terms) return;
    this.#begin();
    const message = this.#message('release', [[OPTION.serverId, terms.server]], terms.address);
    this.#host.send(message, terms.server, terms.serverMac);
    this.#host.log('dhcp-ok', `Gave ${formatIpv4(terms.address)} back to ${formatIpv4(terms.server)}`);
    this.#hold(undefined);
  }

  receive(answer: Message, source: Ipv4, sourceMac?: Mac): void {
    const state = this.#state;
    if (!this.#isAnswerToUs(answer)) return;
    const server = wordIn(answer, OPTION.serverId) ?? source;
    if (state.kind === 'selecting') {
      if (answer.type === 'offer' && isUsable(answer.yourAddress)) this.#request(answer.yourAddress, server);
      return;
    }
    const isAwaited =
      state.kind === 'requesting'
        ? server === state.server
        : ['renewing', 'rebinding', 'rebooting'].includes(state.kind);
    if (!isAwaited) return;
    if (answer.type === 'nak') this.#takeRefusal(answer, server);
    if (answer.type === 'ack') this.#takeGrant(termsIn(answer, this.#askedAt, server, sourceMac), server);
  }

  addressInUse(address: Ipv4, mac: Mac): void {
    const state = this.#state;
    if (state.kind !== 'checking' || state.offered.address !== address) return;
    const { server } = state.offered;
    const decline = this.#message('decline', [
      [OPTION.requestedAddress, address],
      [OPTION.serverId, server],
    ]);
    this.#host.send(decline, LAST_IPV4);
    const advice = 'If that is a modem which answers for every address, set "dhcp no-check"';
    this.#host.log('dhcp-bad', `Declined ${formatIpv4(address)}, which ${formatMac(mac)} is using. ${advice}`);
    this.#pause(PAUSE_AFTER_DECLINE_MS);
  }

  /** An identifier that comes back must be ours (RFC 6842 section 3). */
  #isAnswerToUs({ transaction, mac, options }: Message): boolean {
    const id = options.get(OPTION.clientId) ?? this.#id;
    return transaction === this.#transaction && mac === this.#host.mac && Buffer.compare(id, this.#id) === 0;
  }

  #select(): void {
    this.#enter({ kind: 'selecting' });
    this.#begin();
    this.#keepAsking((tries) => {
      if (tries === TRIES_BEFORE_COMPLAINT) this.#host.log('dhcp-bad', 'No DHCP server answers. Still asking');
      this.#ask('discover', [[OPTION.requestedAddress, this.#terms?.address]]);
    });
  }

  #request(address: Ipv4, server: Ipv4): void {
    this.#enter({ kind: 'requesting', server });
    this.#askedAt = this.#host.clock.uptime();
    const choice = [
      [OPTION.requestedAddress, address],
      [OPTION.serverId, server],
    ] as const;
    this.#keepAsking(() => this.#ask('request', choice), REQUEST_TRIES);
  }

  #reboot({ address }: Terms): void {
    this.#enter({ kind: 'rebooting' });
    this.#begin();
    this.#keepAsking(() => this.#ask('request', [[OPTION.requestedAddress, address]]), REBOOT_TRIES);
  }

  /** After `limit` tries it looks for any server. A lease that is held stays until it ends or is replaced. */
  #keepAsking(ask: (tries: number) => void, limit = Number.POSITIVE_INFINITY, tries = 0): void {
    if (tries === limit) {
      this.#select();
      return;
    }
    ask(tries);
    this.#after(this.#retryMs(tries), () => this.#keepAsking(ask, limit, tries + 1));
  }

  #retryMs(tries: number): number {
    return Math.min(FIRST_RETRY_MS * 2 ** tries, LONGEST_RETRY_MS) + (this.#host.random() % 1000) - 500;
  }

  #takeRefusal(answer: Message, server: Ipv4): void {
    const reason = textIn(answer, OPTION.text)?.replace(/[^ -~]/g, '?');
    this.#host.log('dhcp-bad', `${formatIpv4(server)} refused the address${reason ? `: ${reason}` : ''}`);
    if (this.#state.kind === 'requesting') {
      // Or a server that refuses its own offers would be asked as fast as it answers.
      this.#pause(this.#retryMs(this.#refusals++));
      return;
    }
    this.#hold(undefined);
    this.#select();
  }

  #takeGrant(offered: Terms | undefined, server: Ipv4): void {
    if (!offered) this.#host.log('dhcp-bad', `${formatIpv4(server)} granted a lease without a usable address or time`);
    else if (offered.address === this.#terms?.address || !this.#host.settings().checks) this.#bind(offered);
    else this.#check(offered, PROBES);
  }

  #check(offered: Terms, probesLeft: number): void {
    this.#enter({ kind: 'checking', offered });
    this.#host.probe(offered.address);
    this.#after(PROBE_INTERVAL_MS, () => (probesLeft > 1 ? this.#check(offered, probesLeft - 1) : this.#bind(offered)));
  }

  #bind(terms: Terms): void {
    const now = this.#host.clock.uptime();
    const deed = terms.address === this.#terms?.address ? 'Renewed' : 'Took';
    const from = `from ${formatIpv4(terms.server)} for ${briefTime(terms.endsAt - now)}`;
    this.#host.log('dhcp-ok', `${deed} ${formatIpv4(terms.address)}/${terms.bits} ${from}`);
    this.#refusals = 0;
    this.#enter({ kind: 'bound' });
    this.#hold(terms);
    this.#after(terms.renewAt - now, () => {
      this.#beganAt = this.#host.clock.uptime();
      this.#extend(terms);
    });
  }

  #extend(terms: Terms): void {
    const now = this.#host.clock.uptime();
    const isRenewal = now < terms.rebindAt;
    this.#enter({ kind: isRenewal ? 'renewing' : 'rebinding' });
    // Each try is its own transaction, so that the lease can be counted from the one that is answered.
    this.#begin(this.#beganAt);
    const target = isRenewal && !this.#host.settings().renewsByBroadcast ? terms.server : LAST_IPV4;
    this.#ask('request', [], target, terms.address);
    const left = (isRenewal ? terms.rebindAt : terms.endsAt) - now;
    const wait = Math.max(left / 2, SHORTEST_RENEWAL_RETRY_MS);
    if (isRenewal || wait < left) this.#after(Math.min(wait, left), () => this.#extend(terms));
  }

  #expire({ address }: Terms): void {
    this.#host.log('dhcp-bad', `The lease of ${formatIpv4(address)} has run out`);
    this.#hold(undefined);
    if (['bound', 'renewing', 'rebinding', 'rebooting'].includes(this.#state.kind)) this.#select();
  }

  #hold(terms: Terms | undefined): void {
    this.#keep(terms);
    this.#host.hold(terms);
  }

  #keep(terms: Terms | undefined): void {
    const { clock } = this.#host;
    this.#terms = terms;
    this.#cancelEnd?.();
    this.#cancelEnd = terms && clock.after(terms.endsAt - clock.uptime(), () => this.#expire(terms));
  }

  #pause(ms: number): void {
    this.#enter({ kind: 'waiting' });
    this.#after(ms, () => this.#select());
  }

  #enter(state: State): void {
    this.#cancelStep?.();
    this.#state = state;
  }

  #after(ms: number, step: () => void): void {
    this.#cancelStep = this.#host.clock.after(ms, step);
  }

  #begin(beganAt = this.#host.clock.uptime()): void {
    this.#transaction = this.#host.random();
    this.#beganAt = beganAt;
    this.#askedAt = this.#host.clock.uptime();
  }

  #ask(type: MessageType, options: OptionList, target = LAST_IPV4, clientAddress?: Ipv4): void {
    const all: OptionList = [...options, [OPTION.hostName, this.#host.settings().hostName], [OPTION.wanted, WANTED]];
    const seconds = Math.floor((this.#host.clock.uptime() - this.#beganAt) / 1000);
    this.#host.send({ ...this.#message(type, all, clientAddress), seconds }, target);
  }

  #message(type: MessageType, options: OptionList, clientAddress?: Ipv4): Message {
    const all = optionsOf([[OPTION.clientId, this.#id], ...options]);
    return { type, transaction: this.#transaction, mac: this.#host.mac, clientAddress, options: all };
  }
}
