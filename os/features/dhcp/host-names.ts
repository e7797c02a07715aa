/** The name that a client gives for itself, which is whatever it chose to send. */
import { type Message, OPTION, textIn } from './message.ts';

const LONGEST_LABEL = 63;
/** RFC 4702 section 2: flags and two old result codes come first. */
const FULL_NAME_AT = 3;
const IS_IN_LABELS = 4;

function firstLabelOfFullName({ options }: Message): string | undefined {
  const option = options.get(OPTION.fullName);
  if (!option) return undefined;
  const name = Buffer.from(option.subarray(FULL_NAME_AT));
  return (option[0] & IS_IN_LABELS ? name.subarray(1, 1 + name[0]) : name).toString();
}

/**
 * The first label, reduced to letters, digits and hyphens (RFC 1123 section 2.1), so that it is safe in a terminal, a
 * log and DNS: "Zoë's phone" becomes "Zoes-phone".
 */
export function hostNameIn(message: Message): string | undefined {
  const [label] = (textIn(message, OPTION.hostName) ?? firstLabelOfFullName(message) ?? '').split('.');
  const plain = label
    .normalize('NFKD')
    .replace(/[\p{M}'\u2019]/gu, '')
    .replace(/[^a-z0-9-]+/gi, '-');
  return plain.slice(0, LONGEST_LABEL).replace(/^-+|-+$/g, '') || undefined;
}

/** For `dhcp restrict`. A subnet's name may have "_" and ".", which a host's name has as "-". */
export function beginsWithName(hostName: string | undefined, subnetName: string): boolean {
  return hostName?.toLowerCase().startsWith(subnetName.toLowerCase().replace(/[_.]+/g, '-')) ?? false;
}
