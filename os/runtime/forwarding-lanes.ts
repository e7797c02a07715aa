/** Puts the lanes on the ports. Until there is a lane, it loads and runs nothing. One call at a time. */
import type { PortSet } from '../../drivers/linux/port-set.ts';
import type { LaneExit, Shaper } from '../../drivers/linux/shaper.ts';
import type { LaneCount, LaneRules } from '../engine/lane-rules.ts';
import { WAN } from '../engine/rules.ts';

export class PortLanes {
  private readonly ports: PortSet;
  private rules: LaneRules | undefined;
  private shaper: Shaper | undefined;
  private mayHaveQueues = false;

  constructor(ports: PortSet) {
    this.ports = ports;
  }

  /** Whether `follow` would have nothing to do. */
  isIdleFor(rules: LaneRules | undefined): boolean {
    return !rules && !this.mayHaveQueues;
  }

  /** An earlier daemon was killed, and its lanes may still be there. */
  inherit(): void {
    this.mayHaveQueues = true;
  }

  /** Returns a warning if it failed. It never throws, as a fault here must not hold back the filters. */
  async follow(rules: LaneRules | undefined): Promise<string | undefined> {
    this.rules = rules;
    if (this.isIdleFor(rules)) return undefined;
    this.mayHaveQueues = true;
    try {
      const { nics, ownDevices } = this.ports.wiring;
      this.shaper ??= new (await import('../../drivers/linux/shaper.ts')).Shaper();
      await this.shaper.follow(rules, this.exits, [...nics, ...ownDevices]);
      this.mayHaveQueues = rules !== undefined;
      return undefined;
    } catch (error) {
      return `The lanes could not be set up, so speeds may not be limited: ${(error as Error).message}`;
    }
  }

  /** After a device has come, gone or changed. */
  refresh(): Promise<string | undefined> {
    return this.follow(this.rules);
  }

  async counts(): Promise<LaneCount[]> {
    return this.shaper?.counts() ?? [];
  }

  /** All that goes to a LAN of several ports leaves by its tap, so one HTB there holds their total. */
  private get exits(): LaneExit[] {
    const states = this.ports.sides;
    return this.ports.wiring.sides
      .filter(({ side }) => states[side].exit.device !== 0)
      .map(({ side, isSwitch, tap, nics }) => ({
        direction: side === WAN ? 'toWan' : 'toLan',
        device: isSwitch ? tap : nics[0],
        mtu: states[side].port.mtu,
      }));
  }
}
