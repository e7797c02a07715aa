/** One entry's mention of another, wherever in a value it stands. */

export class Reference {
  /** The keyword of the other entry's kind. */
  readonly kind: string;
  readonly name: string;
  /** The keyword of a setting that the other entry must have. */
  readonly needs?: string;

  constructor(kind: string, name: string, needs?: string) {
    this.kind = kind;
    this.name = name;
    this.needs = needs;
  }

  /** Equal to the `id` of the entry it refers to. */
  get id(): string {
    return entryId(this.kind, this.name);
  }
}

export function entryId(kind: string, name: string): string {
  return `${kind} ${name.toLowerCase()}`;
}

export function referencesIn(value: unknown, found: Reference[] = []): Reference[] {
  if (value instanceof Reference) found.push(value);
  else if (typeof value === 'object' && value !== null) {
    for (const part of Object.values(value)) referencesIn(part, found);
  }
  return found;
}

/** A copy of the value in which each reference has the name that `nameFor` gives it. */
export function renamedIn<T>(value: T, nameFor: (reference: Reference) => string): T {
  if (value instanceof Reference) return new Reference(value.kind, nameFor(value), value.needs) as T;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((part) => renamedIn(part, nameFor)) as T;
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, renamedIn(part, nameFor)])) as T;
}
