/** Large things that wait for a later request of the same login. Only the newest few are kept. */
import type { PageContext } from './components.ts';

const MOST_KEPT = 4;

export class Shelf<Item> {
  readonly #key: string;

  constructor(key: string) {
    this.#key = key;
  }

  get(c: PageContext, id = ''): Item | undefined {
    return this.#items(c).get(id);
  }

  put(c: PageContext, id: string, item: Item): Item {
    const others = [...this.#items(c)].filter(([other]) => other !== id);
    c.var.visit.memory.set(this.#key, new Map([...others.slice(1 - MOST_KEPT), [id, item]]));
    return item;
  }

  remove(c: PageContext, id: string): void {
    this.#items(c).delete(id);
  }

  #items(c: PageContext): Map<string, Item> {
    return (c.var.visit.memory.get(this.#key) as Map<string, Item> | undefined) ?? new Map();
  }
}
