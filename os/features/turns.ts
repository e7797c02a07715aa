/** Runs asynchronous work one piece at a time, in the order asked. */
export class Turns {
  #last: Promise<unknown> = Promise.resolve();
  #length = 0;

  /** How many pieces are running or waiting. */
  get length(): number {
    return this.#length;
  }

  take<Result>(work: () => Promise<Result>): Promise<Result> {
    this.#length++;
    const result = this.#last.then(work).finally(() => this.#length--);
    this.#last = result.catch(() => {});
    return result;
  }

  async idle(): Promise<void> {
    while (this.#length > 0) await this.#last;
  }
}
