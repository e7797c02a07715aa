/** `show certificate`, `certificate install` and `certificate renew`. */
import { X509Certificate } from 'node:crypto';
import { optional } from '../../config/grammar.ts';
import { isSet } from '../clock.ts';
import { type CommandContext, CommandFailure, command } from '../command.ts';
import { hostPath, readGiven, type Wanted } from '../given-file.ts';
import { facts, isoTime, readableTime } from '../layout.ts';
import { logDeed } from '../upkeep/deeds.ts';
import { ownNames } from './declarations.ts';
import { type Identity, LARGEST_BUNDLE_BYTES, readBundle } from './pem-bundle.ts';
import { type Kept, serving } from './serving.ts';

const SERVER_AUTHENTICATION = '1.3.6.1.5.5.7.3.1';
const BUNDLE: Wanted = {
  words: 'certificate install',
  what: 'certificate with its key',
  largestBytes: LARGEST_BUNDLE_BYTES,
  secret: true,
};

function describe({ chain, source }: Kept) {
  const {
    subject = '',
    issuer = '',
    subjectAltName = '',
    validFrom,
    validTo,
    fingerprint256,
  } = new X509Certificate(chain);
  return {
    source,
    subject: subject.replaceAll('\n', ', '),
    issuer: issuer.replaceAll('\n', ', '),
    names: [...subjectAltName.matchAll(/(?:^|, )(?:DNS|IP Address):([^,]+)/g)].map(([, name]) => name),
    validFrom: isoTime(Date.parse(validFrom)),
    validTo: isoTime(Date.parse(validTo)),
    sha256: fingerprint256,
    pem: chain,
  };
}

function render(data: ReturnType<typeof describe>, { configuration }: CommandContext): string[] {
  return facts({
    Source: data.source === 'made' ? 'made by the appliance' : 'installed',
    Subject: data.subject,
    Issuer: data.issuer,
    Names: data.names.join(', '),
    'Valid from': readableTime(data.validFrom, configuration),
    'Valid to': readableTime(data.validTo, configuration),
    'SHA-256': data.sha256,
  });
}

async function replace({ appliance, configuration, login }: CommandContext, kept: Kept, deed: string) {
  if (!(await appliance.running(serving).replace(kept))) {
    throw new CommandFailure('The certificate could not be stored, so nothing was changed. The log says why.');
  }
  logDeed(appliance.log, 'event', deed, login, configuration);
  return describe(kept);
}

async function checkFit(context: CommandContext, { key, chain }: Identity): Promise<void> {
  const { appliance, configuration } = context;
  const refuse = (fault: string) => new CommandFailure(`${fault} Nothing was changed.`);
  const certificate = new X509Certificate(chain);
  const now = appliance.clock.now();
  if (isSet(now) && now > Date.parse(certificate.validTo))
    throw refuse(`The certificate expired on ${certificate.validTo}.`);
  // Node's `keyUsage` is the extended one.
  if (certificate.keyUsage?.includes(SERVER_AUTHENTICATION) === false)
    throw refuse('The certificate is not for a server.');
  const { createSecureContext } = await import('node:tls');
  try {
    createSecureContext({ key, cert: chain });
  } catch (error) {
    throw refuse(`TLS cannot use the certificate: ${(error as { reason?: string }).reason ?? error}.`);
  }
  if (now < Date.parse(certificate.validFrom)) {
    await context.warn(`The certificate is not valid before ${certificate.validFrom}.`);
  }
  if (!ownNames(configuration).some((name) => certificate.checkHost(name, { subject: 'never' }))) {
    await context.warn('The certificate has no name that the appliance answers to. Add its name to "web names".');
  }
}

export const certificateCommands = [
  command({
    words: 'show certificate',
    help: 'The certificate that HTTPS presents',
    area: 'setup',
    run: ({ appliance }) => describe(appliance.running(serving).kept),
    render,
  }),
  command({
    words: 'certificate install',
    help: 'Present your own certificate over HTTPS: a file, or text that you paste',
    area: 'setup',
    argument: optional(hostPath('/root/ashlar.pem')),
    takesFile: 'The certificate, its chain and its private key, in one PEM file',
    async run(context, path) {
      const identity = readBundle(await readGiven(context, BUNDLE, path), context.appliance.running(serving).kept.key);
      await checkFit(context, identity);
      return replace(context, { ...identity, source: 'installed' }, 'HTTPS certificate installed');
    },
    render,
  }),
  command({
    words: 'certificate renew',
    help: "Replace the certificate and its key by the appliance's own, for its present names and addresses",
    area: 'setup',
    run: (context) => replace(context, context.appliance.running(serving).make(), 'HTTPS certificate renewed'),
    render,
  }),
];
