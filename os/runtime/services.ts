/** The ways in: the control socket, the serial port, the screen, and the services process with telnet, SSH and the web. */

import { type ConsoleOptions, SerialConsole, type SerialSettings } from '../../shell/cli/serial.ts';
import { listenOnControlSocket } from '../../shell/gate/control-socket.ts';
import { LOCAL_CALLERS, serveGate } from '../../shell/gate/server.ts';
import { DAEMON_LIMITS, Link } from '../services/link.ts';
import type { Log, ServiceSettings } from '../services/service.ts';
import { loadHostKey, makeHostKey } from './services-host-key.ts';
import { type Answers, answerServices } from './services-requests.ts';
import { spawnServices } from './services-sandbox.ts';
import { Supervisor } from './services-supervisor.ts';
import { systemClock } from './system-clock.ts';

/** A virtual console takes any speed, and heeds none. */
const SCREEN_SPEED = 38_400;

export interface Settings {
  readonly services: ServiceSettings;
  readonly serial?: SerialSettings;
}

export interface ServicesOptions extends Answers {
  /** Exists, and is locked by this daemon. */
  readonly stateFolder: string;
  readonly connectSelf: (pid: number) => Promise<void>;
  readonly log: Log;
  readonly settings: Settings;
  /** On a machine that is all Ashlar's. `screen` is a virtual console. */
  readonly consoles?: ConsoleOptions & { readonly screen?: string };
}

export interface Services {
  /** Cheap when nothing has changed. Logins that are open stay so. */
  update(settings: Settings): void;
  /** For a factory reset: replaces the SSH host key, on disk and in use. */
  renewHostKey(): Promise<void>;
  /** Calls a service's handler. Rejects while the services process is down. Its answer must be checked. */
  call(name: string, argument?: unknown): Promise<unknown>;
  stop(): Promise<void>;
}

/** Resolves once the control socket is open. The services process and the serial port follow by themselves. */
export async function startServices(options: ServicesOptions): Promise<Services> {
  const { gate, stateFolder, connectSelf, log, consoles } = options;
  let { settings } = options;
  let hostKey = await loadHostKey(stateFolder, log);

  const control = await listenOnControlSocket(stateFolder, (socket) => {
    serveGate(new Link(socket, DAEMON_LIMITS), gate, LOCAL_CALLERS);
  }).catch((error: Error) => {
    // A disk that has turned read-only must not keep the line down.
    log(`"ashlar shell" and "ashlar exec" will not work: ${error.message}`, 'alert');
  });
  const supervisor = new Supervisor({
    connectSelf,
    log,
    spawn: spawnServices,
    clock: systemClock(),
    attach: (link) => answerServices(link, options),
  });
  const serial = new SerialConsole(gate, log, { menu: consoles?.menu });
  const screen = new SerialConsole(gate, log, { ...consoles, title: 'screen' });
  if (consoles?.screen) screen.update({ device: consoles.screen, speed: SCREEN_SPEED });

  function apply(): void {
    const { ssh } = settings.services;
    supervisor.configure({ ...settings.services, ssh: ssh && { ...ssh, hostKey } });
    serial.update(settings.serial);
  }
  apply();

  return {
    update(next) {
      settings = next;
      apply();
    },
    async renewHostKey() {
      hostKey = await makeHostKey(stateFolder, log);
      apply();
    },
    call: (name, argument) => supervisor.call(name, argument),
    async stop() {
      await Promise.all([control?.close(), supervisor.stop(), serial.stop(), screen.stop()]);
    },
  };
}
