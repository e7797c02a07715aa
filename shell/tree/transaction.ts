/** A draft that is being typed: commits it, or says why it cannot go. */
import { LARGEST_FILE_BYTES } from '../../os/config/reader.ts';
import { type Manner, trialNotice } from '../../os/features/upkeep/manner.ts';
import { Draft } from './draft.ts';
import { RejectedLines } from './rejected-lines.ts';
import { DONE, FAILED, type Session, type Verdict } from './session.ts';
import { submitDraft } from './submit.ts';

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
    const verdict = await this.#submit(manner);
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

  async #submit(manner: Manner): Promise<Verdict> {
    const session = this.#session;
    const result = await submitDraft(session, this.#draft, manner);
    if (result.kind === 'unchanged') return DONE;
    if (result.kind === 'faulty') return session.fail(...result.review.errors);
    if (result.kind === 'refused') return session.fail(...result.reason.split('\n'));
    if (result.kind === 'conflict') {
      await session.fail(
        ...result.titles.map((title) => `${title}: Another user's commit conflicts with your change.`),
      );
      await session.say([
        '% Nothing was applied. "discard conflicts" gives up your changes to these, and keeps the rest.',
      ]);
      return FAILED;
    }
    await session.warn(result.warnings);
    if (manner.confirmed !== undefined) await session.say([trialNotice(manner.confirmed)]);
    return DONE;
  }
}
