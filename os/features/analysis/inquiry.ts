/** What each kind of warning is given. */
import type { Model } from '../../analysis/model.ts';
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import type { Rights } from '../../config/rights.ts';
import type { Study } from './study.ts';

/** One configuration, as it is looked at. */
export interface Subject {
  readonly study: Study;
  readonly configuration: Configuration;
  readonly model: Model;
  readonly rights: Rights;
  /** Hidden entries have been left out, so what seems to be missing may be there. */
  readonly isPartial: boolean;
}

export interface Inquiry extends Subject {
  /** Whether an entry is worth looking at. */
  suspects(entry: Entry): boolean;
  /** `topic` tells apart several warnings of one kind about one entry. */
  warn(entry: Entry, message: string, topic?: string): void;
}
