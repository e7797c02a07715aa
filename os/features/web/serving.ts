/** Keeps the HTTPS certificate, and tells the HTTP and HTTPS services how to listen. */

import { createPrivateKey, X509Certificate } from 'node:crypto';
import * as is from '../../config/store/shape.ts';
import type { StateFile } from '../../config/store/state-file.ts';
import type { ServiceSettings } from '../../services/service.ts';
import { DAY_MS, EARLIEST_TIME, HOUR_MS, isSet } from '../clock.ts';
import { lanSubnets } from '../dns/names.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { stealth } from '../stealth/declarations.ts';
import { services } from '../system/declarations.ts';
import { ownNames } from './declarations.ts';
import type { Identity } from './pem-bundle.ts';
import { selfSigned } from './self-signed.ts';

const CHECK_INTERVAL_MS = HOUR_MS;
const NEAR_END_MS = 14 * DAY_MS;
const MOST_ADDRESSES = 32;
/** The host name may hold what a DNS name may not, and one bad name would spoil the certificate. */
const DNS_NAME = /^(?:[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?(?:\.|$))+(?<!\.)(?<!(?:^|\.)\d+)$/;

export interface Kept extends Identity {
  readonly source: 'made' | 'installed';
}

function isUsable(kept: Kept): boolean {
  try {
    return (
      ['made', 'installed'].includes(kept.source) &&
      new X509Certificate(kept.chain).checkPrivateKey(createPrivateKey(kept.key))
    );
  } catch {
    return false;
  }
}

class Serving implements Running {
  readonly #context: RunningContext;
  readonly #file: StateFile<Kept>;
  #kept?: Kept;
  #warnedOf?: Kept;

  constructor(context: RunningContext) {
    this.#context = context;
    this.#file = context.stateFile({ name: 'certificate', version: 1, shape: is.fields({}) });
    const stored = this.#file.read();
    if (stored && isUsable(stored)) this.#kept = stored;
    else if (stored) context.log.write('alert', 'The stored HTTPS certificate is unusable, and is replaced');
  }

  /** Not before `start`. */
  get kept(): Kept {
    return this.#kept as Kept;
  }

  start(): void {
    const { clock } = this.#context;
    this.#watchDates();
    clock.after(CHECK_INTERVAL_MS, () => this.start());
  }

  services(): ServiceSettings {
    const configuration = this.#context.configuration();
    const names = ownNames(configuration);
    const [http, https] = [services.http, services.https].map((line) => configuration.get(line));
    const identity = this.#kept && { key: this.#kept.key, chain: this.#kept.chain };
    return {
      http: http === false ? undefined : { port: http, names },
      https: https === false || !identity ? undefined : { port: https, names, identity },
    };
  }

  /** For the names and LAN addresses that the appliance has now. */
  make(): Kept {
    const configuration = this.#context.configuration();
    const addresses = [
      configuration.only(stealth).get(stealth.settings.lanAddress),
      ...lanSubnets(configuration, this.#context.live()).map(({ address }) => address),
    ].filter((address) => address !== 'none');
    const names = ownNames(configuration).filter((name) => DNS_NAME.test(name));
    const now = Math.max(this.#context.clock.now(), EARLIEST_TIME);
    return { ...selfSigned(names, [...new Set(addresses)].slice(0, MOST_ADDRESSES), now), source: 'made' };
  }

  /** Resolves to false, and changes nothing, when it cannot be stored. */
  async replace(kept: Kept): Promise<boolean> {
    if (!(await this.#file.write(kept))) return false;
    this.#use(kept);
    return true;
  }

  #use(kept: Kept): void {
    this.#kept = kept;
    this.#context.services.update();
  }

  /** New names alone renew nothing, since each new certificate has to be accepted in every browser again. */
  #watchDates(): void {
    const { clock, log } = this.#context;
    const kept = this.#kept;
    if (kept) {
      const { validFrom, validTo } = new X509Certificate(kept.chain);
      const now = clock.now();
      if (!isSet(now) || (now >= Date.parse(validFrom) && now < Date.parse(validTo) - NEAR_END_MS)) return;
      if (kept.source === 'installed') {
        if (this.#warnedOf !== kept)
          log.write('alert', `The HTTPS certificate holds from ${validFrom} to ${validTo}. Install a new one`);
        this.#warnedOf = kept;
        return;
      }
    }
    // A disk that cannot be written must not keep the owner out.
    const made = this.make();
    this.#use(made);
    void this.#file.write(made);
    if (kept)
      log.write(
        'event',
        `Renewed the HTTPS certificate, now SHA-256 ${new X509Certificate(made.chain).fingerprint256}`,
      );
  }
}

export const serving = runningPart((context) => new Serving(context));
