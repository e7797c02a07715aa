/** Takes a draft to the daemon, or says why it cannot go. */
import { sameConfiguration } from '../../os/config/changes.ts';
import { LARGEST_FILE_BYTES } from '../../os/config/reader.ts';
import { reviewChange } from '../../os/config/review.ts';
import { type Manner, trialNotice } from '../../os/features/upkeep/manner.ts';
import { Draft } from './draft.ts';
import { RejectedLines } from './rejected-lines.ts';
import { DONE, FAILED, type Session, type Verdict } from './session.ts';

export class Transaction {
  readonly rejected = new RejectedLines();
  readonly #session: Session;
  #draft: Draft;
  #typed = 0;

  constructor(session: Session) {
    this.#session = session;
    this.#draft = new Draft(session.appliance.configuration());
  }

  /** Merged with what others have committed meanwhile. */
  get draft(): Draft {
    this.#draft.follow(this.#session.appliance.configuration());
    return this.#draft;
  }

  /** A draft may hold as much as a file, so that no login can fill the daemon's memory. */
  hasRoomFor(line: string): boolean {
    const wasFull = this.#typed > LARGEST_FILE_BYTES;
    this.#typed += line.length + 1;
    if (this.#typed <= LARGEST_FILE_BYTES) return true;
    if (!wasFull || this.rejected.count === 0) this.rejected.add('(every line past 16 MB)', undefined, []);
    return false;
  }

  async commit(manner: Manner): Promise<Verdict> {
    if (this.rejected.count > 0 && !manner.force) return this.#listRejected();
    let verdict: Verdict | 'stale';
    do verdict = await this.#submit(manner);
    while (verdict === 'stale');
    if (verdict.failed) return verdict;
    this.#draft = new Draft(this.#session.appliance.configuration());
    this.#typed = 0;
    this.rejected.clear();
    return verdict;
  }

  async #listRejected(): Promise<Verdict> {
    const { count } = this.rejected;
    await this.#session.say([
      `% Error: Nothing was applied, because ${count === 1 ? 'this line was' : `these ${count} lines were`} rejected:`,
      ...this.rejected.list(),
      `% Put ${count === 1 ? 'it' : 'them'} right, or type "discard rejected". "commit force" applies the rest.`,
    ]);
    return FAILED;
  }

  async #submit({ force, confirmed: confirmWithinMs }: Manner): Promise<Verdict | 'stale'> {
    const session = this.#session;
    const { editor, conflicts } = this.draft;
    if (conflicts.length > 0) {
      await session.fail(...conflicts.map((title) => `${title}: Another user's commit conflicts with your change.`));
      await session.say([
        '% Nothing was applied. "discard conflicts" gives up your changes to these, and keeps the rest.',
      ]);
      return FAILED;
    }
    editor.generate();
    const { base, result: configuration, renames } = editor;
    // A trial begins even with no change, as a script goes on to confirm it.
    if (confirmWithinMs === undefined && sameConfiguration(base, configuration)) return DONE;
    const { errors, warnings } = reviewChange(base, configuration, session.rights, renames);
    if (errors.length > 0) return session.fail(...errors);
    const result = await session.appliance.commit({
      base,
      configuration,
      renames,
      author: session.login,
      force,
      confirmWithinMs,
    });
    if (result.kind === 'stale') return 'stale';
    if (result.kind === 'refused') return session.fail(result.reason);
    const advice = base.schema.features.flatMap((feature) => feature.advise?.(base, configuration) ?? []);
    await session.warn([...warnings, ...(result.warnings ?? []), ...advice]);
    if (confirmWithinMs !== undefined) await session.say([trialNotice(confirmWithinMs)]);
    return DONE;
  }
}
