/** What people call services and sides. */
import type { Translate } from '../visit.ts';
import { phrase } from './translate.ts';

const SERVICES: Readonly<Record<string, string>> = {
  22: phrase('SSH'),
  23: phrase('Telnet'),
  25: phrase('Mail'),
  53: phrase('DNS'),
  80: phrase('Web'),
  123: phrase('Time'),
  443: phrase('Secure web'),
  445: phrase('Windows file sharing'),
  993: phrase('Mail reading'),
  3389: phrase('Remote desktop'),
  5060: phrase('Telephony'),
  '80,443': phrase('Web'),
  '137-139,445': phrase('Windows file sharing'),
  '6970-7170': phrase('RealAudio'),
};

/** `ports` is a port, or a list of them as the shell prints it. */
export function serviceName(t: Translate, ports: string | number): string | undefined {
  return Object.hasOwn(SERVICES, ports) ? t(SERVICES[ports]) : undefined;
}

export function hasPorts(protocol: string): boolean {
  return protocol === 'tcp' || protocol === 'udp';
}

export function sideName(t: Translate, side: string): string {
  if (side === 'self') return t('This appliance');
  return side === 'wan' || side === 'lan' ? side.toUpperCase() : side;
}
