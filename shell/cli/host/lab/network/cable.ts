/** A veth pair that can be pulled out and put back. */
import { join } from 'node:path';
import type { Port } from './host.ts';

export class Cable {
  readonly ends: readonly [Port, Port];
  plugged = true;

  private constructor(ends: readonly [Port, Port]) {
    this.ends = ends;
  }

  static async lay(first: Port, second: Port, mtu: number): Promise<Cable> {
    const peer = `peer name ${second.name} mtu ${mtu} netns ${second.host.labPid}`;
    await first.host.ip(`link add name ${first.name} mtu ${mtu} type veth ${peer}`, `link set dev ${first.name} up`);
    await second.host.ip(`link set dev ${second.name} up`);
    return new Cable([first, second]);
  }

  /** The first end goes down, and the second loses its carrier. A port that goes down loses its routes, so they are kept. */
  async unplug(): Promise<void> {
    if (!this.plugged) return;
    await this.#atFirstEnd('for v in 4 6; do ip -$v route save dev $1 > "$2.$v"; done; ip link set dev $1 down');
    this.plugged = false;
  }

  async plug(): Promise<void> {
    if (this.plugged) return;
    await this.#atFirstEnd('ip link set dev $1 up && for v in 4 6; do ip -$v route restore < "$2.$v" || true; done');
    this.plugged = true;
  }

  async #atFirstEnd(script: string): Promise<void> {
    const { host, name } = this.ends[0];
    await host.must(['sh', '-c', script, 'sh', name, join(host.folder, `routes-${name}`)]);
  }
}
