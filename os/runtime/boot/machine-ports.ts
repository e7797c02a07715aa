/** The ports of a machine that is all Ashlar's: every NIC, as they come and go, on the sides that `port` lines give. */

import { join } from 'node:path';
import { findNics, hasCarrier, type Nic, renameNics, takeDown } from '../../../drivers/linux/nics.ts';
import type { Configuration } from '../../config/configuration.ts';
import * as is from '../../config/store/shape.ts';
import { StateFile } from '../../config/store/state-file.ts';
import type { CommitRequest } from '../../features/appliance.ts';
import { type RunningContext, runningPart } from '../../features/running.ts';
import { Turns } from '../../features/turns.ts';
import { formatMac } from '../../wire/address.ts';
import { type Forwarding, type ForwardingOptions, startForwarding } from '../forwarding.ts';
import type { PortPolicy, Ports } from '../ports.ts';
import { byNumber, isNicName, type KnownNic, nameNics } from './nic-names.ts';
import { absentIn, describePlan, objectionToMove, planPorts, sideIn, troubleWith } from './port-plan.ts';

/** It lies beside the data folder and not in it, as a factory reset must not move the WAN. */
export const NICS_FILE = 'nics.json';

const KNOWN_NICS = is.someOf(is.fields({ name: is.text, mac: is.text, place: is.text }));

export class MachinePorts implements PortPolicy {
  /** Those that are there, in the order of their names. */
  nics: readonly Nic[] = [];
  /** What is in force, once a daemon has started. */
  plan: Ports = { wan: '', lan: [] };
  /** Follows commits, and tells the log and the console of each change. */
  readonly part = runningPart((context) => ({
    start: () => this.#attach(context),
    configurationChanged: () => this.#follow(),
    stop: () => this.#detach(),
  }));
  readonly #file: StateFile<readonly KnownNic[]>;
  readonly #tell: (text: string) => void;
  readonly #turns = new Turns();
  /** A LAN port that is pulled out keeps its place, so that the others are not wired anew. */
  readonly #seen = new Set<string>();
  #known: readonly KnownNic[];
  #told: readonly string[] = [];
  #forwarding?: Forwarding;
  #context?: RunningContext;

  constructor(stateFolder: string, tell: (text: string) => void) {
    this.#tell = tell;
    this.#file = new StateFile(join(stateFolder, NICS_FILE), { name: 'nics', version: 1, shape: KNOWN_NICS }, tell);
    this.#known = (this.#file.read() ?? []).filter(({ name }) => isNicName(name));
  }

  get present(): string[] {
    return this.nics.map(({ name }) => name);
  }

  /** Names any new NICs, which stay down until the forwarding takes them. */
  async scan(): Promise<void> {
    let found = findNics();
    const { renames, known } = nameNics(found, this.#known);
    if (JSON.stringify(known) !== JSON.stringify(this.#known)) void this.#file.write(known);
    this.#known = known;
    if (renames.size > 0) {
      await renameNics(renames);
      found = findNics();
    }
    this.nics = found.filter(({ name }) => isNicName(name)).sort((a, b) => byNumber(a.name, b.name));
    for (const name of this.present) this.#seen.add(name);
  }

  choose(configuration: Configuration): Ports {
    return planPorts(configuration, [...this.#seen]);
  }

  /** It starts with any NICs, or none. */
  checkStart(): void {}

  objection(request: CommitRequest): string | undefined {
    return objectionToMove(request, [...this.#seen].sort(byNumber), this.present.filter(hasCarrier));
  }

  warnings(after: Configuration, before: Configuration): string[] {
    const [is, was] = [after, before].map((configuration) => describePlan(this.choose(configuration)));
    if (is === was) return [];
    const absent = absentIn(after, this.present).map((name) => `${name} is not there, and is taken up when it comes.`);
    return [`From now on, ${is}.`, ...absent];
  }

  async startForwarding(options: ForwardingOptions): Promise<Forwarding> {
    this.plan = { wan: options.wan, lan: options.lan };
    // A daemon that crashed during a trial may have left other ports wired in.
    await takeDown(this.present.filter((name) => !sideIn(this.plan, name)));
    this.#forwarding = await startForwarding({ ...options, wholeMachine: { devicesChanged: () => this.#follow() } });
    return this.#forwarding;
  }

  #attach(context: RunningContext): void {
    this.#context = context;
    this.#report();
    this.#follow();
  }

  #detach(): Promise<void> {
    this.#context = undefined;
    return this.#turns.idle();
  }

  #follow(): void {
    this.#turns
      .take(() => this.#bringInLine())
      .catch((error: Error) => this.#context?.log.alert(`The ports could not be changed: ${error.message}`));
  }

  async #bringInLine(): Promise<void> {
    const context = this.#context;
    if (!context) return;
    await this.scan();
    const plan = this.choose(context.configuration());
    if (describePlan(plan) !== describePlan(this.plan)) {
      this.plan = plan;
      await this.#forwarding?.setPorts(plan.wan, plan.lan);
    }
    this.#report();
  }

  /** Says only what is new. */
  #report(): void {
    const lines = this.nics.map(({ name, mac, place }) => {
      const side = sideIn(this.plan, name);
      return `${name} ${side ? `is ${side.toUpperCase()}` : 'is unused'}: ${formatMac(mac)}, ${place}`;
    });
    lines.push(...[troubleWith(this.plan, this.present) ?? []].flat());
    for (const line of lines.filter((each) => !this.#told.includes(each))) {
      this.#tell(line);
      this.#context?.log.write('event', line);
    }
    this.#told = lines;
  }
}
