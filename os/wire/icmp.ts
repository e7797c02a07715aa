/** What each ICMP (RFC 792, 950) and ICMPv6 (RFC 4443) type is for. */

export const NOT_ICMP = 0;
export const QUERY = 1;
export const ANSWER = 2;
/** It quotes the packet that caused it. */
export const ERROR = 3;
export const OTHER_ICMP = 4;
export type IcmpRole = typeof NOT_ICMP | typeof QUERY | typeof ANSWER | typeof ERROR | typeof OTHER_ICMP;

export function roleOf(family: number, type: number): IcmpRole {
  if (family === 6) {
    if (type < 128) return ERROR;
    return type === 128 ? QUERY : type === 129 ? ANSWER : OTHER_ICMP;
  }
  if (type === 8 || type === 13 || type === 15 || type === 17) return QUERY;
  if (type === 0 || type === 14 || type === 16 || type === 18) return ANSWER;
  return type === 3 || type === 4 || type === 5 || type === 11 || type === 12 ? ERROR : OTHER_ICMP;
}

export function queryAnsweredBy(type: number): number {
  return type === 0 ? 8 : type - 1;
}

/** RFC 4861 section 4. */
export function isNeighbourDiscovery(type: number): boolean {
  return type >= 133 && type <= 137;
}

/** RFC 2710 and 3810. */
export function isMulticastListener(type: number): boolean {
  return (type >= 130 && type <= 132) || type === 143;
}
