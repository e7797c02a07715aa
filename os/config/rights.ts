/** What one user may view and edit. Levels are unordered: each is held or not. */
import type { Entry } from './entry.ts';

export const AREAS = {
  setup: 'The appliance itself: its name, ports, services and log',
  users: 'Users',
  filters: 'Filters and groups',
  routes: 'Subnets, routes and port maps',
  dhcp: 'DHCP leases',
  profiles: 'Profiles',
  lanes: 'Lanes and shaping',
  tunnels: 'Tunnels',
  diagnostics: 'Status, sessions, counters and the log',
  backup: 'Secrets, revisions and restoring',
  upgrade: 'Upgrades',
} as const;

export type Area = keyof typeof AREAS;

export const LEVELS: readonly number[] = [1, 2, 3, 4, 5, 6, 7, 8];

export class Rights {
  /** Whoever may edit a level may view it too. */
  readonly view: ReadonlySet<number>;
  readonly edit: ReadonlySet<number>;
  readonly #levelOf: (area: Area) => number;

  constructor(view: readonly number[], edit: readonly number[], levelOf: (area: Area) => number) {
    this.view = new Set([...view, ...edit]);
    this.edit = new Set(edit);
    this.#levelOf = levelOf;
  }

  get seesSecrets(): boolean {
    return this.mayEditArea('backup');
  }

  /** The level that the user's new entries take. */
  get lowestEditable(): number | undefined {
    return LEVELS.find((level) => this.edit.has(level));
  }

  viewOnly(): Rights {
    return new Rights([...this.view], [], this.#levelOf);
  }

  mayViewArea(area: Area): boolean {
    return this.view.has(this.#levelOf(area));
  }

  mayEditArea(area: Area): boolean {
    return this.edit.has(this.#levelOf(area));
  }

  mayView(entry: Entry): boolean {
    return this.mayViewArea(entry.kind.area) && (entry.kind.form === 'line' || this.view.has(entry.level));
  }

  mayEdit(entry: Entry): boolean {
    if (entry.kind.form === 'line') return this.mayEditArea(entry.kind.area);
    return this.mayViewArea(entry.kind.area) && this.edit.has(entry.level);
  }
}

export const ALL_RIGHTS = new Rights(LEVELS, LEVELS, () => 1);
export const NO_RIGHTS = new Rights([], [], () => 1);
