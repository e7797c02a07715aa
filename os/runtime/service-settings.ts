/** What the configuration asks of the ways in. */
import type { Configuration } from '../config/configuration.ts';
import { serialSpeed, services } from '../features/system/declarations.ts';
import type { Settings } from './services.ts';

export function settingsOfServices(configuration: Configuration, serialDevice: string | undefined): Settings {
  const listener = (port: number | false) => (port === false ? undefined : { port });
  return {
    services: {
      telnet: listener(configuration.get(services.telnet)),
      ssh: listener(configuration.get(services.ssh)),
    },
    serial: serialDevice === undefined ? undefined : { device: serialDevice, speed: configuration.get(serialSpeed) },
  };
}
