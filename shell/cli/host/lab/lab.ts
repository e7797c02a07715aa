/** A network whose hosts, cables and appliances have the names that the console uses. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Appliance, PACKAGE_ROOT } from './network/appliance.ts';
import type { Cable } from './network/cable.ts';
import type { Host, Port } from './network/host.ts';
import type { Network, Switch } from './network/network.ts';

/** `prove` fails by throwing. What it returns is shown as the evidence. */
export interface Check {
  readonly claim: string;
  readonly prove: () => Promise<string | undefined>;
}

export interface Example {
  readonly diagram: string;
  /** Where `knock` goes unless told: the address by which the internet would try to reach the inside. */
  readonly frontDoor: string;
  /** Console lines worth trying, each with what it shows. */
  readonly suggestions: readonly (readonly [line: string, point: string])[];
  /** Makes the hosts, among them `pc` and `internet`, and returns the checks that prove the example's point. */
  build(lab: Lab): Promise<Check[]>;
}

export class Lab {
  readonly network: Network;
  readonly hosts = new Map<string, Host>();
  readonly cables = new Map<string, Cable>();
  readonly boxes = new Map<string, Appliance>();

  constructor(network: Network) {
    this.network = network;
  }

  async host(name: string): Promise<Host> {
    const host = await this.network.host(name);
    this.hosts.set(name, host);
    return host;
  }

  async cable(name: string, first: Port | Switch, second: Port | Switch): Promise<Cable> {
    const cable = await this.network.cable(first, second);
    this.cables.set(name, cable);
    return cable;
  }

  async box(name = 'ashlar'): Promise<Appliance> {
    const box = await Appliance.create(this.network, name);
    this.boxes.set(name, box);
    return box;
  }

  /** A switch on the appliance's LAN port, or on its WAN port. The cable takes the port's name. */
  async switchOn(port: Port): Promise<Switch> {
    const hub = await this.network.switch(`${port.name}-switch`);
    await this.cable(port.name, hub, port);
    return hub;
  }

  /** A host on a switch, with a cable of the same name. */
  async hostOn(hub: Switch, name: string): Promise<Host> {
    const host = await this.host(name);
    await this.cable(name, hub, host.port('eth0'));
    return host;
  }
}

export function exampleConfig(name: string): string {
  return readFileSync(join(PACKAGE_ROOT, 'etc/examples', `${name}.cfg`), 'utf8');
}
