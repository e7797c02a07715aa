/** The DHCP server of one side (RFC 2131 section 4.3). All that it does outside itself goes through its host. */
import type { DhcpDatagram } from '../../engine/reports.ts';
import { formatIpv4, formatMac, type Ipv4, type Mac } from '../../wire/address.ts';
import type { Clock } from '../clock.ts';
import { briefTime } from '../layout.ts';
import { Allocator, type Choice } from './allocator.ts';
import { isHostMac } from './declarations.ts';
import { FadingMap } from './fading-map.ts';
import { hostNameIn } from './host-names.ts';
import { type Host, isSameHost, LeaseTable, MOST_LEASES } from './lease-table.ts';
import { type Message, OPTION, readMessage, wordIn } from './message.ts';
import { isWithin, networkRange, type Pool } from './pools.ts';
import { type Request, replyTo } from './replies.ts';

export interface ServerHost {
  readonly clock: Clock;
  send(datagram: DhcpDatagram): void;
  probe(address: Ipv4): void;
  /** Stores the leases, and then calls `then`. */
  save(then?: () => void): void;
  log(kind: 'dhcp-ok' | 'dhcp-bad', text: string, pools: readonly Pool[]): void;
}

/** An offer that waits to hear whether another host has its address. */
interface Check {
  request: Request;
  readonly host: Host;
  /** How many addresses this request has found taken. */
  readonly conflicts: number;
}

/** A host on Wi-Fi may sleep for three beacons before it hears a broadcast. */
const CHECK_MS = 500;
const MOST_CHECKS = 4096;
/** Bounds what one request costs where a device answers ARP for every address. */
const MOST_CONFLICTS = 16;
/** Longer than any client waits between two tries (section 4.1). */
const RETRY_WITHIN_MS = 70_000;
const COMPLAINT_INTERVAL_MS = 60_000;
/** RFC 4361's longest: a type, an IAID and a DUID. Only this much is compared. */
const LONGEST_ID = 135;

function describeHost({ mac, name }: Host): string {
  return name ? `${formatMac(mac)} (${name})` : formatMac(mac);
}

function secondsOf(pool: Pool): number {
  return Math.floor(pool.leaseMs() / 1000);
}

export class Server {
  readonly leases = new LeaseTable();
  readonly allocator: Allocator;
  readonly #host: ServerHost;
  readonly #checks = new Map<Ipv4, Check>();
  /** Hosts that a backup has left to another server once. */
  readonly #passedOver: FadingMap<Mac, true>;
  readonly #complaints: FadingMap<string, true>;

  constructor(host: ServerHost) {
    this.#host = host;
    this.allocator = new Allocator(host.clock, this.leases);
    this.#passedOver = new FadingMap(host.clock, MOST_CHECKS);
    this.#complaints = new FadingMap(host.clock, MOST_CHECKS);
  }

  receive(datagram: DhcpDatagram): void {
    const message = readMessage(datagram.payload);
    const { pools } = this.allocator.plan;
    if (!message || !isHostMac(message.mac) || pools.length === 0) return;
    // A relay on another network speaks for hosts that no subnet here could serve.
    if (message.relay !== undefined && !this.#poolHolding(message.relay)) return;
    const [request, host] = [{ message, datagram }, this.#hostOf(message)];
    if (message.type === 'discover') this.#discover(request, host);
    else if (message.type === 'request') this.#request(request, host);
    else if (message.type === 'decline') this.#decline(message, host);
    else if (message.type === 'release') this.#release(message, host);
    else if (message.type === 'inform') this.#inform(request);
  }

  addressInUse(address: Ipv4, mac: Mac): void {
    const check = this.#checks.get(address);
    const host = check?.host ?? this.allocator.offerOf(address);
    if (!host || mac === host.mac || mac === check?.request.datagram.mac) return;
    this.#checks.delete(address);
    this.allocator.noteConflict(address, { mac });
    this.#complain(`${formatIpv4(address)} is not leased out, as ${formatMac(mac)} is using it`, address);
    if (check && check.conflicts < MOST_CONFLICTS) this.#propose(check.request, host, check.conflicts + 1);
  }

  /** Many clients give their name only when they start. */
  #hostOf(message: Message): Host {
    const bytes = message.options.get(OPTION.clientId);
    const id = bytes?.length ? Buffer.from(bytes.subarray(0, LONGEST_ID)).toString('hex') : undefined;
    const host = { mac: message.mac, id };
    return { ...host, name: hostNameIn(message) ?? this.allocator.nameOf(host) };
  }

  #discover(request: Request, host: Host): void {
    const reserved = this.allocator.reservationOf(host);
    const pools = reserved ? [reserved.pool] : this.allocator.poolsFor(host);
    if (pools.length === 0) return;
    const isFirst = pools.every((pool) => pool.isBackup) && !this.#passedOver.get(host.mac);
    if (isFirst) this.#passedOver.set(host.mac, true, RETRY_WITHIN_MS);
    else this.#propose(request, host, 0);
  }

  #propose(request: Request, host: Host, conflicts: number): void {
    const { allocator } = this;
    const choice = allocator.choose(host, wordIn(request.message, OPTION.requestedAddress));
    if (!choice) {
      this.#complainOnce('full', `No address is left for ${describeHost(host)}`, allocator.poolsFor(host));
      return;
    }
    const { address } = choice;
    const check = this.#checks.get(address);
    const isChecked = allocator.isOffered(host, address) || allocator.holderOf(address)?.mac === host.mac;
    if (!isChecked && this.#checks.size >= MOST_CHECKS) return;
    allocator.offer(host, address);
    if (check?.host.mac === host.mac) check.request = request;
    else if (isChecked) this.#offer(request, choice);
    else this.#check(address, { request, host, conflicts });
  }

  #check(address: Ipv4, check: Check): void {
    this.#checks.set(address, check);
    this.#host.probe(address);
    this.#host.clock.after(CHECK_MS, () => {
      if (this.#checks.get(address) !== check) return;
      this.#checks.delete(address);
      const choice = this.allocator.permit(check.host, address);
      if (choice) this.#offer(check.request, choice);
    });
  }

  #offer(request: Request, { pool, address }: Choice): void {
    this.#host.send(replyTo(request, pool, { type: 'offer', grant: { address, seconds: secondsOf(pool) } }));
  }

  #request(request: Request, host: Host): void {
    const { message } = request;
    const { allocator } = this;
    const server = wordIn(message, OPTION.serverId);
    const address = wordIn(message, OPTION.requestedAddress) ?? message.clientAddress;
    if (address === undefined) return;
    if (server !== undefined && !allocator.plan.pools.some((pool) => pool.address === server)) {
      allocator.withdrawOffer(host);
      this.#passedOver.delete(host.mac);
      return;
    }
    const choice = allocator.permit(host, address);
    const isChosen = server !== undefined;
    if (choice && (isChosen || this.#mayConfirm(message, host, choice))) this.#grant(request, host, choice);
    else if (!choice && (isChosen || this.#isOursToRefuse(request, host, address)))
      this.#refuse(request, host, address);
  }

  /**
   * A host that comes back with an address of which there is no record is left to its own server (section 4.3.2).
   * One that is using the address, as after a factory reset here, may keep it.
   */
  #mayConfirm({ clientAddress }: Message, host: Host, { pool, address }: Choice): boolean {
    const lease = this.leases.at(address);
    const isOwn = lease !== undefined && (isSameHost(lease, host) || lease.mac === host.mac);
    if (pool.isBackup) return isOwn && this.allocator.holderOf(address) !== undefined;
    return isOwn || clientAddress !== undefined || pool.reservations.get(host.mac) === address;
  }

  /** Another server may have given the address, so silence is the answer unless this one knows better. */
  #isOursToRefuse({ datagram }: Request, host: Host, address: Ipv4): boolean {
    const { allocator } = this;
    const { pools, networks, withheld } = allocator.plan;
    const lease = this.leases.at(address);
    if (pools.some((pool) => pool.address === datagram.target) || (lease && isSameHost(lease, host))) return true;
    const reserved = allocator.reservationOf(host);
    if ((reserved ? [reserved.pool] : allocator.poolsFor(host)).every((pool) => pool.isBackup)) return false;
    const isTaken = withheld.has(address) || allocator.holderOf(address) !== undefined;
    return reserved !== undefined || isTaken || !isWithin(address, networks);
  }

  /** The lease is on the disk before the host hears of it, so no crash can give its address to another. */
  #grant(request: Request, host: Host, { pool, address }: Choice): void {
    const { allocator, leases } = this;
    if (!allocator.makeRoom(address)) {
      this.#complainOnce('table', `No more leases are given: a side holds at most ${MOST_LEASES}`, [pool]);
      return;
    }
    const seconds = secondsOf(pool);
    const deed = allocator.holderOf(address) ? 'Renewed' : 'Leased';
    // The host has moved on from any other address.
    for (const other of leases.of(host)) if (other.mac === host.mac) leases.remove(other.address);
    leases.put({ ...host, address, endsAt: this.#host.clock.uptime() + seconds * 1000 });
    allocator.settle(host, address);
    this.#checks.delete(address);
    this.#passedOver.delete(host.mac);
    const text = `${deed} ${formatIpv4(address)} to ${describeHost(host)} for ${briefTime(seconds * 1000)}`;
    this.#host.log('dhcp-ok', text, [pool]);
    this.#host.save(() => this.#host.send(replyTo(request, pool, { type: 'ack', grant: { address, seconds } })));
  }

  #refuse(request: Request, host: Host, address: Ipv4): void {
    const { pools, networks } = this.allocator.plan;
    const named = wordIn(request.message, OPTION.serverId) ?? request.datagram.target;
    const pool = pools.find((candidate) => candidate.address === named) ?? this.#poolHolding(address) ?? pools[0];
    const reason = isWithin(address, networks) ? 'the address is not available' : 'the address is of another network';
    this.#host.log('dhcp-bad', `Refused ${formatIpv4(address)} to ${describeHost(host)}: ${reason}`, [pool]);
    this.#host.send(replyTo(request, pool, { type: 'nak', reason }));
  }

  #decline(message: Message, host: Host): void {
    const address = wordIn(message, OPTION.requestedAddress);
    if (address === undefined || !(this.#holds(host, address) || this.allocator.isOffered(host, address))) return;
    if (this.#holds(host, address)) this.leases.remove(address);
    this.allocator.noteConflict(address, {});
    this.#complain(`${describeHost(host)} declined ${formatIpv4(address)}, as another host is using it`, address);
    this.#host.save();
  }

  /** The record stays, so the host gets the address again (section 4.3.4). */
  #release({ clientAddress: address }: Message, host: Host): void {
    const lease = address !== undefined && this.#holds(host, address) && this.leases.at(address);
    if (!lease) return;
    this.leases.put({ ...lease, endsAt: this.#host.clock.uptime() });
    const text = `${describeHost(lease)} gave ${formatIpv4(lease.address)} back`;
    this.#host.log('dhcp-ok', text, this.#poolsAbout(lease.address));
    this.#host.save();
  }

  #inform(request: Request): void {
    const { clientAddress } = request.message;
    const pool = clientAddress === undefined ? undefined : this.#poolHolding(clientAddress);
    if (pool) this.#host.send(replyTo(request, pool, { type: 'ack' }));
  }

  #holds(host: Host, address: Ipv4): boolean {
    const lease = this.allocator.holderOf(address);
    return lease !== undefined && lease.mac === host.mac && isSameHost(lease, host);
  }

  #poolHolding(address: Ipv4): Pool | undefined {
    return this.allocator.plan.pools.find((pool) => isWithin(address, [networkRange(pool)]));
  }

  #poolsAbout(address: Ipv4): readonly Pool[] {
    const { pools } = this.allocator.plan;
    const pool = pools.find(({ ranges }) => isWithin(address, ranges)) ?? this.#poolHolding(address);
    return pool ? [pool] : pools;
  }

  #complain(text: string, address: Ipv4): void {
    this.#host.log('dhcp-bad', text, this.#poolsAbout(address));
  }

  #complainOnce(subject: string, text: string, pools: readonly Pool[]): void {
    if (this.#complaints.get(subject)) return;
    this.#complaints.set(subject, true, COMPLAINT_INTERVAL_MS);
    this.#host.log('dhcp-bad', text, pools);
  }
}
