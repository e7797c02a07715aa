/** Changes to the stored configuration that need no login, made while no daemon holds the state folder. */
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { printConfiguration } from '../../config/printer.ts';
import { StoreError } from '../../config/store/durable.ts';
import type { Cause } from '../../config/store/revision-file.ts';
import { Store } from '../../config/store/store.ts';
import type { Clock } from '../../features/clock.ts';
import { SCHEMA } from '../../features/features.ts';
import { ports } from '../../features/system/declarations.ts';
import { type FactoryMode, readFactory } from '../../features/upkeep/factory-reset.ts';
import { withPortsOf } from '../../features/upkeep/replacing.ts';
import { ADMIN, NOBODY, user } from '../../features/users/declarations.ts';
import { ApplianceClock } from '../appliance-clock.ts';
import { chooseStart, daemonsHeader, readStored, type Start } from '../starting.ts';
import { NICS_FILE } from './machine-ports.ts';
import { absentIn } from './port-plan.ts';

export interface RepairsHost {
  readonly stateFolder: string;
  readonly clock: Clock;
  readonly factoryText: string;
  /** The NICs that are there. */
  nics(): readonly string[];
}

const { settings } = user;

function factoryUser(name: string): Entry {
  return SCHEMA.empty.find(user, name) as Entry;
}

/** The console gets every right, as the users' levels may be any. The network gets none until a password is set. */
function withoutPasswords(configuration: Configuration): Configuration {
  const cleared = configuration
    .all(user)
    .map((account) => account.with(settings.passwordHash, undefined).with(settings.sshKeys, []));
  const admin = factoryUser(ADMIN);
  const nobody = factoryUser(NOBODY)
    .with(settings.view, admin.get(settings.view))
    .with(settings.edit, admin.get(settings.edit))
    .with(settings.loginFrom, ['serial']);
  return [admin, ...cleared, nobody].reduce((result, account) => result.with(account), configuration);
}

/** `from` is what `show revisions` gives as the way in. A failure's message is fit for the user. */
export class Repairs {
  readonly #host: RepairsHost;

  constructor(host: RepairsHost) {
    this.#host = host;
  }

  /** It is the last resort, so a folder that is full or of an unknown format must not stop it. */
  async reset(mode: FactoryMode, from: string): Promise<void> {
    const { stateFolder, factoryText } = this.#host;
    const factory = await readFactory(SCHEMA, factoryText, mode);
    let configuration = factory;
    try {
      await this.#revise('factory-reset', from, ({ configuration: running }) => {
        // The cables are where the `port` lines say. Lines that name a NIC which has gone may be the very trouble.
        if (absentIn(running, this.#host.nics()).length === 0) configuration = withPortsOf(running, factory);
        return configuration;
      });
    } catch (error) {
      if (!(error instanceof StoreError)) throw error;
      const names = (await readdir(stateFolder)).filter((name) => name !== NICS_FILE);
      for (const name of names) await rm(join(stateFolder, name), { recursive: true, force: true });
      await this.#revise('factory-reset', from, () => configuration);
    }
  }

  clearPasswords(from: string): Promise<number> {
    return this.#revise('commit', from, ({ configuration, closed }) => {
      if (closed) throw new Error('no stored configuration can be read.');
      return withoutPasswords(configuration);
    });
  }

  goBackTo(revision: number, from: string): Promise<number> {
    return this.#revise('rollback', from, async (_, store) => readStored(await store.revisions.read(revision)));
  }

  /** As with `restore`, the box keeps its own ports unless the file names others that it has. */
  restore(saved: Configuration, from: string): Promise<number> {
    return this.#revise('restore', from, ({ configuration: running }) => {
      const namesPorts = Object.values(ports).some((side) => saved.only(side).values.size > 0);
      return namesPorts && absentIn(saved, this.#host.nics()).length === 0 ? saved : withPortsOf(running, saved);
    });
  }

  async #revise(
    cause: Cause,
    from: string,
    change: (start: Start, store: Store) => Configuration | Promise<Configuration>,
  ): Promise<number> {
    const store = await Store.open(this.#host.stateFolder);
    try {
      const clock = new ApplianceClock(this.#host.clock, store, () => {});
      const configuration = await change(await chooseStart(store, clock, this.#host.factoryText), store);
      const header = { ...daemonsHeader(clock, cause), from };
      const { number } = await store.initialise(header, printConfiguration(configuration));
      if (cause === 'factory-reset') await store.eraseBefore(number);
      return number;
    } finally {
      await store.close();
    }
  }
}
