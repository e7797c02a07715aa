import { checkConfiguration } from '../../config/check.ts';
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { describeError } from '../../config/review.ts';
import type { Rights } from '../../config/rights.ts';
import { type CommandContext, CommandFailure, command } from '../command.ts';
import type { Feature } from '../feature.ts';
import { isActive } from '../profiles/reasons.ts';
import { profileWatch } from '../profiles/watch.ts';
import { subnet } from '../routing/declarations.ts';
import { isLeased } from '../routing/subnets.ts';
import { type Request, request } from './request.ts';
import { supposesAnything } from './situation.ts';
import { type Ground, renderTrace, trace } from './trace.ts';

/** Only a sound draft can be compiled. One that names a hidden entry anew could be used to find out what that holds. */
function checkDraft(draft: Configuration, running: Configuration, rights: Rights): void {
  const knows = (entry: Entry, target: Entry) =>
    rights.mayView(target) ||
    running.find(entry.kind, entry.name)?.references.some(({ id }) => id === target.id) === true;
  const error = checkConfiguration(draft, knows).find(({ severity }) => severity === 'error');
  if (error) throw new CommandFailure(`The draft cannot be traced yet. ${describeError(error, rights)}`);
}

function groundOf({ appliance, rights, configuration: running, draft }: CommandContext, wanted: Request): Ground {
  if (draft) checkDraft(draft, running, rights);
  const configuration = draft ?? running;
  const watch = appliance.running(profileWatch);
  const [reasonOf, live] = [watch.judge(configuration), appliance.live()];
  return {
    basis: draft ? 'draft' : 'running',
    configuration,
    rights,
    facts: {
      live,
      isActive: (profile) => isActive(reasonOf(profile)),
      answersPings: (profile) => watch.scans.anyAnswers(profile),
      asksForLease({ name }) {
        const entry = running.find(subnet, name);
        return entry !== undefined && isLeased(entry) && live.inProfile(entry);
      },
    },
    async decide(packet, supposed) {
      if (!draft && !supposesAnything(wanted)) return appliance.dataplane.trace(packet);
      // That list holds this feature, so it cannot be imported above.
      const { compileRules } = await import('../features.ts');
      return appliance.dataplane.trace(packet, compileRules(configuration, supposed));
    },
  };
}

const traceCommand = command({
  words: 'trace',
  help: 'Show what would become of a packet, step by step, and why',
  area: 'diagnostics',
  right: 'view',
  givesWay: true,
  argument: request,
  run: (context, wanted) => trace(wanted, groundOf(context, wanted)),
  render: (data, { configuration }) => renderTrace(data, configuration),
});

export const tracing: Feature = { name: 'trace', commands: [traceCommand] };
