/** Which configuration the daemon starts with. */
import type { Configuration } from '../config/configuration.ts';
import { printConfiguration } from '../config/printer.ts';
import { readConfiguration } from '../config/reader.ts';
import { StoreError } from '../config/store/durable.ts';
import type { Cause, RevisionHeader } from '../config/store/revision-file.ts';
import type { StoredRevision } from '../config/store/revisions.ts';
import type { Store } from '../config/store/store.ts';
import { NO_RULES, type Rules } from '../engine/rules.ts';
import type { Clock } from '../features/clock.ts';
import { SCHEMA } from '../features/features.ts';
import { isoTime } from '../features/layout.ts';
import { OWNER } from '../features/operations.ts';
import { readFactory } from '../features/upkeep/factory-reset.ts';

export interface Version {
  readonly configuration: Configuration;
  /** Absent when no stored configuration could be read. Then nothing crosses, and only a local login gets in. */
  readonly revision?: number;
}

/** No frame crosses, not even ARP, and the appliance has no address. */
export const CLOSED_RULES: Rules = {
  ...NO_RULES,
  stealth: { forward: false, broadcasts: false, unknownArp: false, passEthertypes: [] },
};

export interface Start {
  readonly configuration: Configuration;
  readonly closed: boolean;
  readonly alerts: readonly string[];
  readonly notices: readonly string[];
  /** Stores what is new, once the ports are known to work: a start that fails replaces nothing. */
  settle(): Promise<Version>;
}

export function daemonsHeader(clock: Clock, cause: Cause): RevisionHeader {
  return { time: isoTime(clock.now()), user: OWNER, from: 'local', cause };
}

/** The error does not quote the line, since whoever reads it may have no right to. */
export async function readStored({ revision, text }: StoredRevision): Promise<Configuration> {
  const { configuration } = await readConfiguration(SCHEMA, text);
  if (configuration) return configuration;
  throw new StoreError(`revision ${revision.number} has lines that this version of Ashlar does not accept.`);
}

/** `given` is that of `--config`. With `isSalvage`, an empty store is not a new box's, but all that is left of one. */
export async function chooseStart(
  store: Store,
  clock: Clock,
  factoryText: string,
  given?: Configuration,
  isSalvage = false,
): Promise<Start> {
  if (given || (store.isNew && !isSalvage))
    return replacingStart(store, clock, given ?? (await readFactory(SCHEMA, factoryText)));
  const { found, faults, unconfirmed } = await store.revisions.recover(readStored);
  const fault = `The stored configuration cannot be used: ${faults[0] ?? 'there is no revision to go back to.'}`;
  if (!found) {
    const advice = 'Nothing crosses until "restore" or "factory-reset" in "ashlar shell", or a start with --config.';
    const configuration = SCHEMA.empty;
    return {
      configuration,
      closed: true,
      alerts: [`${fault} ${advice}`],
      notices: [],
      settle: async () => ({ configuration }),
    };
  }
  const { value: configuration, revision, text } = found;
  return {
    configuration,
    closed: false,
    alerts: faults.length > 0 ? [`${fault} Revision ${revision.number}, the last good one, is running.`] : [],
    notices: unconfirmed ? [`Revision ${unconfirmed} was not confirmed before the restart, and is undone`] : [],
    async settle() {
      // Where the disk refuses this, the next start comes to the same revision by the same road.
      const undo =
        unconfirmed && (await store.revisions.add(daemonsHeader(clock, 'undo'), text).catch(() => undefined));
      return { configuration, revision: (undo || revision).number };
    },
  };
}

function replacingStart(store: Store, clock: Clock, configuration: Configuration): Start {
  const settle = async () => {
    const text = printConfiguration(configuration);
    const newest = await store.revisions.read(store.revisions.numbers.at(-1) ?? 0).catch(() => undefined);
    // A service that always passes --config must not push out the history with each start.
    if (newest?.text === text && newest.revision.undoTo === undefined) return newest.revision;
    return store.initialise(daemonsHeader(clock, 'start'), text);
  };
  return {
    configuration,
    closed: false,
    alerts: [],
    notices: [],
    settle: async () => ({ configuration, revision: (await settle()).number }),
  };
}
