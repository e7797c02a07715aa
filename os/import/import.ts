/** Makes a configuration from another firewall's rules. See docs/import.md. */
import { withoutSessionMarks } from '../config/capture.ts';
import { decodeLines } from '../config/file-text.ts';
import { LARGEST_FILE_BYTES, LONGEST_LINE_BYTES } from '../config/reader.ts';
import { isCiscoLine } from './cisco/file.ts';
import { readCisco } from './cisco/paths.ts';
import { ALWAYS } from './condition.ts';
import { isIptablesLine } from './iptables/file.ts';
import { readIptables } from './iptables/paths.ts';
import { checkFilterCount, ImportError } from './limits.ts';
import { filterEntries, heading } from './print.ts';
import { ANY, type Family, traffic } from './region.ts';
import { type ImportOptions, NOTE_KINDS, type Note, Notes, OptionError, type Ruleset } from './ruleset.ts';
import { type Filter, translate } from './translate.ts';

export interface Imported {
  readonly configuration: string;
  readonly filterCount: number;
  readonly notes: readonly Note[];
  /** No note tells of a packet whose fate has changed. */
  readonly isExact: boolean;
}

const MEGABYTES = `${LARGEST_FILE_BYTES / 2 ** 20} MB`;
const NFT_TABLE = /^\s*(?:add )?table (?:ip6?|inet|bridge|netdev|arp) /;
const NOT_NFT =
  'This is the syntax of nft, which is not read. If iptables made these rules, give the output of iptables-save.';

function readRuleset(lines: readonly string[], options: ImportOptions, notes: Notes): Ruleset {
  const twice = options.wan?.find((name) => name !== 'none' && options.lan?.includes(name));
  const long = lines.findIndex((line) => line.length > LONGEST_LINE_BYTES);
  if (long >= 0) throw new ImportError('It is longer than 64 kB.', long + 1);
  const telling = lines.find((line) => isIptablesLine(line) || isCiscoLine(line));
  if (telling === undefined) {
    if (lines.some((line) => NFT_TABLE.test(line))) throw new ImportError(NOT_NFT);
    const listing = lines.some((line) => line.startsWith('Chain ')) ? ' "iptables -L" leaves out too much.' : '';
    throw new ImportError(`It holds neither the output of iptables-save nor a Cisco access list.${listing}`);
  }
  if (isCiscoLine(telling)) return readCisco(lines, options, notes);
  if (twice) throw new OptionError(`${twice} cannot face both sides.`);
  return readIptables(lines, options, notes);
}

/** Without this, the built-in allows from the appliance, and from the LAN to it, would hold for that family. */
function closing(family: Family): Filter {
  const [box] = traffic(family, ANY.from, ANY.to);
  const description = `The imported file had no IPv${family} rules`;
  const rule = { line: 0, name: `no-ipv${family}`, description, when: ALWAYS, effect: { kind: 'drop' as const } };
  return { box, family, action: 'drop', rule };
}

export function importRules(source: Uint8Array | string, options: ImportOptions = {}): Imported {
  if (source.length > LARGEST_FILE_BYTES) throw new ImportError(`It is larger than ${MEGABYTES}.`);
  const lines = withoutSessionMarks(decodeLines(source).lines);
  const notebook = new Notes();
  const ruleset = readRuleset(lines, options, notebook);
  const absent = ([4, 6] as const).filter((family) => !ruleset.paths.some((path) => path.family === family));
  const filters = [...translate(ruleset, options, notebook), ...absent.map(closing)];
  for (const family of absent) {
    notebook.add(undefined, 'approximate', `No IPv${family} rules are in use, so all IPv${family} is dropped.`);
  }
  if (options.sessions) {
    notebook.add(undefined, 'wider', 'As --sessions asks, replies pass even where the original refuses them.');
  }
  const notes = notebook.inOrder();
  let [configuration, filterCount] = [heading(ruleset.format, notes, lines), 0];
  let bytes = Buffer.byteLength(configuration);
  for (const entry of filterEntries(filters)) {
    configuration += entry;
    bytes += Buffer.byteLength(entry);
    checkFilterCount(++filterCount);
    if (bytes > LARGEST_FILE_BYTES - 100) throw new ImportError(`The configuration would be over ${MEGABYTES}.`);
  }
  const isExact = notes.every(({ kind }) => NOTE_KINDS.indexOf(kind) < NOTE_KINDS.indexOf('left out'));
  return { configuration: `${configuration}default-filter\n action drop\n!\nend\n`, filterCount, notes, isExact };
}
