/** The services process: all that faces the network. services-sandbox.ts starts it. */
import { Socket } from 'node:net';
import type { Mail } from '../services/email/mail.ts';
import { Link, LinkClosed } from '../services/link.ts';
import { type Log, placeOf, type Service, type ServiceSettings, type StartService } from '../services/service.ts';
import type { SyslogBatch } from '../services/syslog/datagrams.ts';
import type { TimeQuestion } from '../services/time/ask.ts';
import { systemClock } from './system-clock.ts';

/** Time for the logins' last lines to leave, once the daemon has gone. */
const GOODBYE_MS = 50;

/** Each is loaded when it is first turned on. */
// biome-ignore lint/suspicious/noExplicitAny: each service has settings of its own type.
const SERVICES: Record<keyof ServiceSettings, () => Promise<StartService<any>>> = {
  telnet: async () => (await import('../../shell/cli/listeners.ts')).startTelnet,
  ssh: async () => (await import('../../shell/cli/listeners.ts')).startSsh,
  dns: async () => (await import('../services/dns/service.ts')).startRelay,
  http: async () => (await import('../../shell/web/server/service.ts')).startWeb('http', systemClock()),
  https: async () => (await import('../../shell/web/server/service.ts')).startWeb('https', systemClock()),
};

const downloads = () => import('../services/download/requests.ts');

process.title = 'ashlar-services';
const link = new Link(new Socket({ fd: 3 }));
const log: Log = (message, level) => link.notify('log', { message, level });
const started = new Map<string, { readonly service: Service<unknown>; settings?: string }>();

async function updateService(name: keyof ServiceSettings, settings: unknown): Promise<void> {
  if (settings === undefined && !started.has(name)) return;
  const entry = started.get(name) ?? { service: (await SERVICES[name]())({ link, log }) };
  started.set(name, entry);
  if (entry.settings === JSON.stringify(settings)) return;
  entry.settings = undefined;
  await entry.service.update(settings);
  entry.settings = JSON.stringify(settings);
}

async function configure(settings: ServiceSettings): Promise<void> {
  const update = (name: keyof ServiceSettings) => updateService(name, settings[name]);
  const names = Object.keys(SERVICES) as (keyof ServiceSettings)[];
  // A service may fail at first because it moves to a port that a later one is leaving.
  for (const name of names) await update(name).catch(() => {});
  for (const name of names) {
    await update(name).catch((error: Error) => log(`The ${name} service could not start: ${error.message}`, 'alert'));
  }
}

let configured = Promise.resolve();
link.handle({
  configure(settings) {
    configured = configured.then(() => configure(settings as ServiceSettings));
    return configured;
  },
  ping() {},
  'syslog.send': async (argument) => (await import('../services/syslog/datagrams.ts')).send(argument as SyslogBatch),
  'email.send': async (argument) => (await import('../services/email/smtp.ts')).send(argument as Mail),
  'time.ask': async (argument) => (await import('../services/time/ask.ts')).ask(argument as TimeQuestion),
  'download.open': async (argument) => (await downloads()).open(argument),
  'download.read': async () => (await downloads()).read(),
  'download.close': async () => (await downloads()).close(),
});
void link.closed.then(() => setTimeout(() => process.exit(), GOODBYE_MS));

// A page's stray promise must not end every login. Its message may name anything, so the log does not get it.
process.on('unhandledRejection', (error) => {
  if (!(error instanceof LinkClosed)) log(`A service met an internal fault: ${placeOf(error)}`, 'event');
});

// Node's own report would quote a line of the bundle, and push the cause out of the daemon's log.
process.on('uncaughtException', (error) => {
  process.stderr.write(String(error?.stack ?? error).slice(0, 400));
  process.exit(1);
});
