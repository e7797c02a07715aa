/** What a commit is told about subnets, routes and port maps. */
import type { Configuration } from '../../config/configuration.ts';
import type { Report } from '../../config/declaration.ts';
import { Reference } from '../../config/reference.ts';
import { AT_REST } from '../feature.ts';
import { MatchCompiler } from '../filters/match-compiler.ts';
import { stealth } from '../stealth/declarations.ts';
import { subnetsConfigured } from './compile.ts';
import { portmap, route } from './declarations.ts';
import { checkPortmap } from './portmap-checks.ts';
import { checkRoutes } from './route-checks.ts';
import { checkGateway, checkSubnets, Links } from './router-checks.ts';

/** An IPv6 address on the line itself is refused as it is read, but a group may be shared with filters. */
function checkGroupsForIpv6(configuration: Configuration, report: Report): void {
  const compiler = new MatchCompiler(configuration, AT_REST);
  for (const kind of [route, portmap]) {
    for (const entry of configuration.all(kind).filter(({ references }) => references.length > 0)) {
      for (const setting of [kind.settings.source, kind.settings.target]) {
        const named = entry.get<readonly unknown[]>(setting).filter((item) => item instanceof Reference);
        if (compiler.addresses(named).v6.length === 0) continue;
        const mentions = named.flatMap((reference) => configuration.resolve(reference) ?? []);
        const message = 'Its IPv6 addresses never match: routing and NAT carry only IPv4 for now.';
        report.warning({ entry, setting, mentions }, message);
      }
    }
  }
}

export function checkRouting(configuration: Configuration, report: Report): void {
  const links = new Links(configuration);
  checkGateway(configuration, links, report);
  checkSubnets(links, report);
  checkRoutes(configuration, links, report);
  for (const entry of configuration.all(portmap)) checkPortmap(entry, report);
  checkGroupsForIpv6(configuration, report);
}

/** Hosts that were relying on stealth lose their line with this commit. */
export function adviseOfStealth(before: Configuration, after: Configuration): string | undefined {
  const forward = (configuration: Configuration) => configuration.only(stealth).get(stealth.settings.forward);
  const crossed = forward(before) ?? subnetsConfigured(before) !== 'none-stealth';
  if (!crossed || forward(after) !== undefined || subnetsConfigured(after) !== 'none-stealth') return undefined;
  return (
    'The appliance is now a router, so nothing crosses it by stealth any more. ' +
    'To keep stealth as well, mark a subnet "stealth", or configure "stealth" and then "forward".'
  );
}
