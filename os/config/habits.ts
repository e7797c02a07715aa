/** What people who know Cisco's IOS or Unix type, and what does that job here. Only a rejected line is looked up. */

const SHOW = String.raw`(?:do )?sh\w*`;
const IN_A_SUBNET = 'Addresses belong to a "subnet NAME", with "side" and "address"';
const A_PASSWORD = 'write "user NAME", then "password TEXT" and "edit LEVELS".';

/** How other languages begin one. */
export const FOREIGN_COMMENT = /^\s*(?:#|;|\/\/)/;

/** The first that fits counts. `$1` is what the pattern caught. */
const POINTERS = (
  [
    [String.raw`[^|]*\|(?:.*\|)? ?e?grep`, 'Write "| include PATTERN", or "| exclude PATTERN".'],
    [String.raw`${SHOW} logg\w*`, 'Use "show log".'],
    ['(?:do )?(?:reboot|restart)', 'Use "reload".'],
    [String.raw`(?:no )?port \d[\d,-]*`, 'In a filter, the port that is called is "target-port".'],
    ['log$', 'To log what a filter matches, write "notify log" in it.'],
    [String.raw`${SHOW} ip int\w*`, 'Use "show ports" for the links, and "show subnets" for their addresses.'],
    [String.raw`${SHOW} int\w*`, 'Use "show ports".'],
    [String.raw`${SHOW} ip ro\w*`, 'Use "show routes".'],
    [`${SHOW} ip arp`, 'Use "show arp".'],
    [String.raw`${SHOW} ip dhcp b\w*`, 'Use "show dhcp leases".'],
    [String.raw`${SHOW} (?:ip nat|conn\w*|xlate)`, 'Use "show sessions".'],
    [String.raw`${SHOW} (?:ip )?acc[\w-]*`, 'Use "show filters".'],
    [
      String.raw`${SHOW} run[\w-]* (?!all\b)([a-z][\w-]*(?: [\w.-]+)?)$`,
      'For a part of it, use "show running-config | section $1".',
    ],
    ['(?:act\\w* )?permit', 'Write "action allow".'],
    ['(?:act\\w* )?deny', 'Write "action drop", or "action reject" to tell the sender.'],
    [String.raw`no shut\w*`, 'Ports are always up. To put a filter back in use, write "no suspend" in it.'],
    [String.raw`shut\w*`, 'Ports are always up. To take a filter out of use, write "suspend" in it.'],
    [String.raw`(?:no )?ip (?:route 0\.0\.0\.0 0\.0\.0\.0|default-g\w*)`, 'Write "gateway ADDRESS".'],
    ['(?:no )?ip route', 'Write "route NAME", then "target", "send-to" and "gateway".'],
    [String.raw`(?:no )?ip add\w*`, `${IN_A_SUBNET}.`],
    ['(?:no )?ip nat', 'Write "nat" in a "subnet NAME". To forward a port, use "portmap NAME".'],
    ['(?:no )?ip name-server', 'Write "dns server ADDRESSES".'],
    ['(?:no )?int(?:erface|erf?|e)?', `${IN_A_SUBNET}. "port wan" and "port lan" name the NICs.`],
    [
      '(?:no )?(?:ip )?access-(?:list|group)',
      'Write a "filter NAME" for each rule, with what it matches and an "action".',
    ],
    ['(?:no )?username', `For a login, ${A_PASSWORD}`],
    [String.raw`(?:no )?ena\w* (?:sec|pass)\w*`, `There is no enable password. Rights belong to users: ${A_PASSWORD}`],
  ] as const
).map(([start, pointer]) => [new RegExp(`^${start}(?: |$)`, 'i'), pointer] as const);

export function pointerFor(line: string): string | undefined {
  if (FOREIGN_COMMENT.test(line)) return 'A comment starts with "!".';
  const words = line.slice(0, 200).trim().replace(/\s+/g, ' ');
  for (const [habit, pointer] of POINTERS) {
    const found = habit.exec(words);
    if (found) return pointer.replace('$1', found[1]);
  }
  return undefined;
}
