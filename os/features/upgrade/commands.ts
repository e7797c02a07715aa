/** `upgrade`, `upgrade revert` and `show upgrade`. */
import { optional } from '../../config/grammar.ts';
import { LEVELS } from '../../config/rights.ts';
import { text } from '../../config/values/text.ts';
import { type CommandContext, CommandFailure, command } from '../command.ts';
import { relaying } from '../dns/relaying.ts';
import { column, table } from '../layout.ts';
import { isConfirmed } from '../upkeep/consent.ts';
import { logDeed } from '../upkeep/deeds.ts';
import { anyPassword } from '../users/declarations.ts';
import type { BootImage } from './boot-image.ts';
import { install } from './install.ts';
import { warningOfReturn } from './returning-users.ts';
import type { Slot } from './slot.ts';
import { fileSource, isUrl, uploadSource, urlSource } from './sources.ts';
import { countPorts } from './trial.ts';
import { upgrading } from './upgrading.ts';

const USUAL_FILE = 'ashlar.upgrade';
/** Time for the last words to reach their terminal. */
const REBOOT_DELAY_MS = 500;

function imageOf({ appliance }: CommandContext): BootImage {
  const { image } = appliance.machine;
  if (image) return image;
  throw new CommandFailure('This Ashlar does not run from the bootable image. Upgrade it as it was installed.');
}

function refuseUnconfirmed({ appliance }: CommandContext): void {
  if (appliance.history.undoInMs === undefined) return;
  throw new CommandFailure('The restart would undo a commit that awaits "confirm". Confirm it, or let it run out.');
}

/** Boots the idle slot on trial, once `prepare` has made it ready and said what it did. */
async function switchSlots(context: CommandContext, image: BootImage, prepare: () => Promise<string>): Promise<void> {
  const { appliance, login, configuration, signal, print } = context;
  if (image.stateFault) throw new CommandFailure(`${image.stateFault}, so the configuration would be lost.`);
  if ((await image.running.status()).state !== 'good') {
    throw new CommandFailure('This version is still on trial. Try again in a minute.');
  }
  refuseUnconfirmed(context);
  if (!(await isConfirmed(context, 'The appliance will restart. Proceed?')))
    throw new CommandFailure('Nothing was changed.');
  const part = appliance.running(upgrading);
  if (part.isBusy) throw new CommandFailure('Another upgrade is under way.');
  part.isBusy = true;
  try {
    const deed = await prepare();
    signal.throwIfAborted();
    refuseUnconfirmed(context);
    await part.handOver({ revision: appliance.history.current ?? 0, ports: await countPorts(appliance) });
    await image.idle.putOnTrial(image.running);
    logDeed(appliance.log, 'event', deed, login, configuration);
  } catch (error) {
    part.isBusy = false;
    throw error;
  }
  appliance.clock.after(REBOOT_DELAY_MS, () => image.reboot());
  await print(`Restarting into slot ${image.idle.name}. Unless it comes up well, slot ${image.running.name} returns.`);
}

async function sourceOf(place: string | undefined, image: BootImage, { appliance, file, signal }: CommandContext) {
  if (file && place !== undefined) throw new CommandFailure('Send a file or name one, but not both.');
  if (file) return uploadSource(file);
  if (place === undefined || !isUrl(place)) return fileSource(place ?? USUAL_FILE, image.bootFolder);
  const { call } = appliance.running(upgrading);
  return urlSource(place, { call, resolve: (host) => appliance.running(relaying).resolve(host) }, signal);
}

async function describe(slot: Slot, running: boolean) {
  const { state, cause } = await slot.status();
  const release = state === 'empty' ? undefined : await slot.release();
  return { slot: slot.name, running, state: state === 'trying' ? 'trial' : state, ...release, cause };
}

export const upgradeCommands = [
  command({
    words: 'upgrade',
    help: `Install a signed upgrade from a URL or a file on the disk, by default ${USUAL_FILE}, and restart`,
    area: 'upgrade',
    argument: optional(text),
    takesFile: `A signed upgrade, such as ${USUAL_FILE}`,
    notWhileConfiguring: true,
    async run(context, place) {
      const image = imageOf(context);
      const source = await sourceOf(place, image, context);
      await switchSlots(context, image, async () => {
        const { version } = await install(source, image, context);
        await image.idle.dropState();
        return `Upgrade to ${version} from ${source.label} begun`;
      });
    },
  }),
  command({
    words: 'upgrade revert',
    help: 'Restart into the other slot, with the configuration that it last ran',
    area: 'upgrade',
    notWhileConfiguring: true,
    async run(context) {
      const image = imageOf(context);
      const { idle } = image;
      if (anyPassword(context.configuration) && context.rights.edit.size < LEVELS.length) {
        throw new CommandFailure(
          'That brings back older passwords and entries, so it needs the right to edit every level.',
        );
      }
      const needGoodSlot = async () => {
        if ((await idle.status()).state === 'good') return;
        throw new CommandFailure(`Slot ${idle.name} has no version that is known to work. See "show upgrade".`);
      };
      await needGoodSlot();
      const warning = await warningOfReturn(idle, context.configuration, context.rights);
      if (warning) await context.warn(warning);
      await switchSlots(context, image, async () => {
        // An upgrade may have begun, and failed, while the question stood.
        await needGoodSlot();
        return `Return to slot ${idle.name} begun`;
      });
    },
  }),
  command({
    words: 'show upgrade',
    help: 'The version in each slot, and which one runs',
    area: 'upgrade',
    run(context) {
      const { running, idle } = imageOf(context);
      const slots = running.name < idle.name ? [running, idle] : [idle, running];
      return Promise.all(slots.map((slot) => describe(slot, slot === running)));
    },
    render: (slots) =>
      table(slots, [
        column('Slot', (row) => row.slot),
        column('Running', (row) => (row.running ? 'yes' : 'no')),
        column('Version', (row) => row.version ?? ''),
        column('Built', (row) => row.built ?? ''),
        column('State', (row) => (row.cause ? `${row.state}: ${row.cause}` : row.state)),
      ]),
  }),
];
