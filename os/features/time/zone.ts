/** The time zone, and what its clocks show. */
import { line, setting } from '../../config/declaration.ts';
import { word } from '../../config/grammar.ts';
import { quoted } from '../../config/plain-text.ts';
import type { Scanner } from '../../config/scanner.ts';
import { closestWord, didYouMean } from '../../config/suggestion.ts';

export const UTC = 'UTC';

/** Other abbreviations have several readings: ICU takes BST for Bangladesh, and EST never has summer time. */
const PLAIN_ABBREVIATIONS = ['GMT', 'WET', 'CET', 'EET'];

let latest: { readonly zone: string; readonly format: Intl.DateTimeFormat } | undefined;

/** The first one costs 30 ms and 8 MB, which an appliance on UTC never pays. Throws for an unknown zone. */
function offsetFormat(zone: string): Intl.DateTimeFormat {
  if (latest?.zone !== zone) {
    latest = { zone, format: new Intl.DateTimeFormat('en-US', { timeZone: zone, timeZoneName: 'longOffset' }) };
  }
  return latest.format;
}

function knownName(text: string): string | undefined {
  if (/^[a-z]{3}$/i.test(text)) return PLAIN_ABBREVIATIONS.find((known) => known === text.toUpperCase());
  if (!/^[a-z]/i.test(text)) return undefined;
  try {
    const resolved = offsetFormat(text).resolvedOptions().timeZone;
    // ICU answers some of today's names with former ones, such as Europe/Kyiv with Europe/Kiev.
    return resolved.toLowerCase() === text.toLowerCase() ? resolved : text;
  } catch {
    return undefined;
  }
}

function parseZone(text: string, scanner: Scanner): string {
  const name = text.toUpperCase() === UTC ? UTC : knownName(text);
  if (name !== undefined) return name;
  const zones = Intl.supportedValuesOf('timeZone');
  const meant = zones.find((zone) => zone.toLowerCase().endsWith(`/${text.toLowerCase()}`)) ?? closestWord(text, zones);
  const advice = didYouMean(meant) || ' Write a region and a city, such as Europe/London, or UTC.';
  return scanner.fail(`${quoted(text)} is not a time zone.${advice}`);
}

const zone = word<string>({
  placeholder: 'ZONE',
  what: 'a time zone',
  help: 'A region and a city, such as Europe/London, or UTC',
  examples: ['Europe/London', 'America/New_York', UTC],
  parse: parseZone,
  print: (name) => name,
});

export const timezone = line(
  'setup',
  setting('timezone', zone, "The zone of profiles' hours", { default: UTC, label: 'Time zone', group: 'Time' }),
);

/** How far the zone's clocks are ahead of UTC at this time. */
export function zoneOffsetMs(name: string, time: number): number {
  if (name === UTC) return 0;
  const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(offsetFormat(name).format(time)) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
}
