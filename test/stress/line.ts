// A contender of the bench, with a user on its LAN and a way to flood it from either side.
import { fileURLToPath } from 'node:url';
import { ashlar, compiled, LAN_ADDRESS, nftables, SERVER, WAN_ADDRESS } from '../bench/rig/contenders.ts';
import { memoryOf } from '../bench/rig/usage.ts';
import { greeting, SELF } from '../support/logins.ts';

const USER = fileURLToPath(new URL('user.mjs', import.meta.url));
const FLOOD = new URL('flood.c', import.meta.url);
/** No flood is faster, whatever the machine. */
const MOST_A_SECOND = 2_000_000;
const ANYWHERE = '0.0.0.0';
/** traffic.c's, by the side that sends to them. */
const FAR_MACS = { lan: '02:00:00:00:0b:02', wan: '02:00:00:00:0b:01' };
const FIRST_LAN_HOST = '10.0.0.100';

/** As Ashlar's default filter does, and so that Linux does not spend its time refusing each packet aloud. */
const CLOSED_TO_THE_WAN = 'table inet own { chain in { type filter hook input priority filter; iif wan drop; }; }';

export class Line {
  #jobs = 0;

  static async withAshlar(network, nat, flags) {
    const contender = await ashlar(network, { nat, flags });
    const line = await Line.#around(network, contender, contender.box.host);
    await greeting(contender.inside, 23, line.ownAddress);
    return line.#startUser(line.ownAddress);
  }

  /** It bridges if it can, where Ashlar is in stealth. */
  static async withNftables(network, nat) {
    const contender = (await nftables(network, { nat })).at(-1);
    await contender.host.must(['nft', CLOSED_TO_THE_WAN]);
    return (await Line.#around(network, contender, contender.host)).#startUser();
  }

  static async #around(network, contender, middle) {
    const hops = contender.routed ? { lan: await middle.mac('lan'), wan: await middle.mac('wan') } : FAR_MACS;
    const ownAddress = contender.routed ? LAN_ADDRESS : SELF;
    return Object.assign(new Line(), { contender, hops, ownAddress, program: compiled(network, 'flood', FLOOD) });
  }

  async #startUser(...consoleAddress) {
    const { inside, outside } = this.contender;
    await outside.start([process.execPath, USER, 'serve']).waitFor(/^ready$/m);
    this.user = inside.start([process.execPath, USER, 'use', SERVER, ...consoleAddress]);
    return this;
  }

  #targetOf(kind, side) {
    if (side === 'wan') return this.contender.nat ? WAN_ADDRESS : FIRST_LAN_HOST;
    return kind === 'scan' || kind === 'arp' ? this.ownAddress : ANYWHERE;
  }

  /** Returns the frames a second that were sent. With `isFirst`, other work on the machine cannot slow them. */
  async flood({ kind, side, ms, rate = MOST_A_SECOND, isFirst = false }) {
    const words = [kind, side, this.hops[side], this.#targetOf(kind, side), `${rate}`, `${ms}`];
    const host = side === 'lan' ? this.contender.inside : this.contender.outside;
    const { sent, seconds } = JSON.parse(
      await host.must([...(isFirst ? ['chrt', '--fifo', '1'] : []), this.program, ...words]),
    );
    return sent / seconds;
  }

  async #answer() {
    return JSON.parse((await this.user.waitFor(new RegExp(`^{"job":${++this.#jobs}\\b.*}$`, 'm')))[0]);
  }

  /** Ends all sessions, and starts the user's transfer again. */
  async startAfresh() {
    await this.contender.forget();
    this.user.write('transfer\n');
    await this.#answer();
  }

  /** How the user fared during `activity`, and its result. */
  async watch(activity) {
    this.user.write('watch\n');
    const result = await activity();
    this.user.write('stop\n');
    return { ...(await this.#answer()), result };
  }

  /** In megabytes. Nothing for nftables, whose memory is the kernel's. */
  get memory() {
    if (!this.contender.box) return undefined;
    const { pss, maps } = memoryOf(this.contender.box);
    return pss + maps;
  }
}
