/** Puts the lanes on the ports. Until there is a lane, it loads and runs nothing. One call at a time. */
import type { PortSet } from '../../drivers/linux/port-set.ts';
import type { LaneExit, Shaper } from '../../drivers/linux/shaper.ts';
import type { LaneCount } from '../engine/lane-rules.ts';
import { NO_RULES, type Rules, WAN } from '../engine/rules.ts';
import { largestWhole } from '../engine/tunnels.ts';

export class PortLanes {
  private readonly ports: PortSet;
  private rules: Pick<Rules, 'lanes' | 'tunnels'> = NO_RULES;
  private shaper: Shaper | undefined;
  private mayHaveQueues = false;

  constructor(ports: PortSet) {
    this.ports = ports;
  }

  /** Whether `follow` would have nothing to do. */
  isIdleFor({ lanes }: Rules): boolean {
    return !lanes && !this.mayHaveQueues;
  }

  /** An earlier daemon was killed, and its lanes may still be there. */
  inherit(): void {
    this.mayHaveQueues = true;
  }

  /** Returns a warning if it failed. It never throws, as a fault here must not hold back the filters. */
  follow({ lanes, tunnels }: Rules): Promise<string | undefined> {
    this.rules = { lanes, tunnels };
    this.mayHaveQueues ||= lanes !== undefined;
    return this.refresh();
  }

  /** As `follow`, after a device has come, gone or changed. */
  async refresh(): Promise<string | undefined> {
    if (!this.mayHaveQueues) return undefined;
    const { lanes } = this.rules;
    try {
      this.shaper ??= new (await import('../../drivers/linux/shaper.ts')).Shaper();
      await this.shaper.follow(lanes, this.exits, this.ports.wiring);
      this.mayHaveQueues = lanes !== undefined;
      return undefined;
    } catch (error) {
      return `The lanes could not be set up, so speeds may not be limited: ${(error as Error).message}`;
    }
  }

  async counts(): Promise<LaneCount[]> {
    return this.shaper?.counts() ?? [];
  }

  /** All that goes to a LAN of several ports leaves by its tap, so one HTB there holds their total. */
  private get exits(): LaneExit[] {
    const { wiring, sides } = this.ports;
    const { tunnels = [] } = this.rules;
    return wiring.sides.flatMap(({ side, isSwitch, tap, nics }): LaneExit[] => {
      const { exit, port } = sides[side];
      if (side === WAN && tunnels.length > 0) {
        const mtu = Math.max(port.mtu, ...tunnels.map(largestWhole));
        return [{ direction: 'toWan', device: wiring.funnel, mtu }];
      }
      const direction = side === WAN ? 'toWan' : 'toLan';
      return exit.device === 0 ? [] : [{ direction, device: isSwitch ? tap : nics[0], mtu: port.mtu }];
    });
  }
}
