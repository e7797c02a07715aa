import type { Feature } from '../feature.ts';
import {
  checkSystem,
  domain,
  hostname,
  largeSessionSize,
  logLines,
  ports,
  serialSpeed,
  services,
} from './declarations.ts';

export const system: Feature = {
  name: 'system',
  kinds: [
    hostname,
    domain,
    ...Object.values(ports),
    ...Object.values(services),
    serialSpeed,
    ...Object.values(logLines),
    largeSessionSize,
  ],
  leadingWords: {
    port: 'Which network interfaces are on which side',
    service: 'The ways to manage the appliance over the network',
    serial: 'The serial console',
    log: 'Where each kind of event is sent',
  },
  check: checkSystem,
  compile(rules, configuration) {
    const wanted = configuration.get(logLines['large-session']).length > 0;
    return { ...rules, largeSessionBytes: wanted ? configuration.get(largeSessionSize) : undefined };
  },
};
