/** Lays the chains of all tables along the ways that a packet takes through Linux. */
import { ALWAYS, anyOf, byPhase, type Condition, NEVER } from '../condition.ts';
import { ANY, type Family, LAN, reversed, SELF, traffic, WAN } from '../region.ts';
import {
  type Chain,
  type ImportOptions,
  type Notes,
  OptionError,
  type Path,
  type Rule,
  type Ruleset,
} from '../ruleset.ts';
import { HOOKS, readTables, type Table } from './file.ts';
import { namesInterface, type Setting } from './matches.ts';
import { interfacesOf, readRule, type SplitRule, splitRule, whenOf } from './rule.ts';

const ARRIVING = ['raw PREROUTING', 'mangle PREROUTING', 'nat PREROUTING'];
const LEAVING = ['mangle POSTROUTING', 'nat POSTROUTING'];
const at = (hook: string, ...tables: string[]): string[] => tables.map((table) => `${table} ${hook}`);

const WAYS = [
  {
    hook: 'INPUT',
    from: [WAN, LAN],
    to: [SELF],
    stages: [...ARRIVING, ...at('INPUT', 'mangle', 'filter', 'security', 'nat')],
  },
  {
    hook: 'FORWARD',
    from: [WAN, LAN],
    to: [WAN, LAN],
    stages: [...ARRIVING, ...at('FORWARD', 'mangle', 'filter', 'security'), ...LEAVING],
  },
  {
    hook: 'OUTPUT',
    from: [SELF],
    to: [WAN, LAN],
    stages: [...at('OUTPUT', 'raw', 'mangle', 'nat', 'filter', 'security'), ...LEAVING],
  },
];

interface SplitTable extends Table {
  readonly rules: ReadonlyMap<string, readonly SplitRule[]>;
}

const rulesIn = (tables: readonly SplitTable[]): SplitRule[] =>
  tables.flatMap(({ rules }) => [...rules.values()].flat());

/** Each rule's own options are enough: the chains that lead to it can only make it match less. */
function untrackedBy(tables: readonly SplitTable[], setting: Setting): Condition {
  const exempting = rulesIn(tables).filter(
    ({ target, options }) => target === 'NOTRACK' || options.some(({ name }) => name === '--notrack'),
  );
  if (exempting.length === 0) return NEVER;
  const any = anyOf(exempting.map((rule) => whenOf(rule, setting)));
  const doubts = ['The raw table may exempt the packet from having a state.'];
  return (phase, budget) => {
    const { possibly } = any(phase, budget);
    if (phase !== 'later') return { surely: [], possibly, doubts };
    // What follows an untracked packet, in either direction, finds no connection to belong to.
    const following = any('first', budget).possibly.map((box) => ({ ...box, icmpType: ANY.icmpType, tos: ANY.tos }));
    return { surely: [], possibly: [...possibly, ...following, ...following.map(reversed)], doubts };
  };
}

function policyRule(line: number, name: string, allows: boolean, isImplied: boolean): Rule {
  return {
    line,
    name: `${name}-policy-${line}`,
    when: ALWAYS,
    effect: { kind: allows ? 'allow' : 'drop' },
    isImplied,
  };
}

/** Adds the table's built-in chains to `stages`, each with its policy, and returns its rules. */
function readTable(table: SplitTable, setting: Setting, stages: Map<string, Chain>): Rule[] {
  const chains = new Map([...table.chains.keys()].map((name) => [name, [] as Rule[]]));
  for (const [name, chain] of chains) {
    const label = [table.family === 6 && 'v6', table.name !== 'filter' && table.name, name].filter(Boolean).join('-');
    for (const rule of table.rules.get(name) ?? []) chain.push(...readRule(rule, label, setting, chains));
    const { policy = table.name === 'filter' ? undefined : { line: table.line, allows: true } } =
      table.chains.get(name) ?? {};
    if (!HOOKS.includes(name)) continue;
    // The nat table sees only a connection's first packet.
    const when = table.name === 'nat' ? byPhase({ first: ALWAYS, stray: ALWAYS, later: NEVER }) : ALWAYS;
    const last = policyRule(policy?.line ?? table.line, label, policy?.allows ?? false, table.name !== 'filter');
    stages.set(`${table.name} ${name}`, [{ ...last, when, effect: { kind: 'jump', chain } }, last]);
  }
  return [...chains.values()].flat();
}

function readFamily(
  family: Family,
  tables: readonly SplitTable[],
  options: ImportOptions,
  notes: Notes,
): Omit<Ruleset, 'format'> {
  const rewritesTos = rulesIn(tables).some(({ target = '' }) => ['TOS', 'DSCP', 'ECN'].includes(target));
  const raw = { family, table: 'raw', options, notes, untracked: NEVER, rewritesTos };
  const untracked = untrackedBy(tables, raw);
  const chains = new Map<string, Chain>();
  const rules = tables.flatMap((table) => readTable(table, { ...raw, table: table.name, untracked }, chains));
  const paths = WAYS.map(({ hook, from, to, stages }): Path => {
    if (!tables.find(({ name }) => name === 'filter')?.chains.get(hook)?.policy) {
      notes.add(undefined, 'narrower', `The file gives no IPv${family} policy for ${hook}, so DROP is assumed.`);
      if (!chains.has(`filter ${hook}`)) chains.set(`filter ${hook}`, [policyRule(tables[0].line, hook, false, false)]);
    }
    const met = stages.map((stage) => chains.get(stage)).filter((chain) => chain !== undefined);
    return { family, traffic: traffic(family, from, to), stages: met };
  });
  return { paths, rules };
}

/** A misspelt flag would make `! -i eth0` match both sides. */
function checkInterfaces(tables: readonly SplitTable[], { wan = [], lan = [] }: ImportOptions, notes: Notes): void {
  const patterns = [...new Set(rulesIn(tables).flatMap(interfacesOf))].filter((name) => name !== 'lo' && name !== '+');
  const given = [...wan, ...lan];
  const foreign = patterns.filter((pattern) => !given.some((name) => namesInterface(pattern, name)));
  const unnamed = given.filter((name) => !patterns.some((pattern) => namesInterface(pattern, name)));
  if (foreign.length === 0) return;
  const list = foreign.slice(0, 12).join(', ');
  if (given.length === 0) {
    throw new OptionError(`The rules name interfaces (${list}). Say which faces each side: --wan NIC --lan NIC.`);
  }
  if (unnamed.length > 0)
    notes.add(undefined, 'left out', `No rule names ${unnamed.join(', ')}. They name ${list}, which no option does.`);
}

export function readIptables(lines: readonly string[], options: ImportOptions, notes: Notes): Ruleset {
  const tables = readTables(lines, options, notes).map((table) => ({
    ...table,
    rules: new Map([...table.chains].map(([name, { rules }]) => [name, rules.map(splitRule)])),
  }));
  checkInterfaces(tables, options, notes);
  const families = [...new Set(tables.map(({ family }) => family))].map((family) =>
    readFamily(
      family,
      tables.filter((table) => table.family === family),
      options,
      notes,
    ),
  );
  return {
    format: 'iptables rules',
    paths: families.flatMap(({ paths }) => paths),
    rules: families.flatMap(({ rules }) => rules),
  };
}
