import type { LogKind, LogLine } from './lines.ts';

const LINES_PER_KIND = 500;

/** Lines that wait for a server. As in the log, a flood of one kind pushes out only its own oldest. */
export class Backlog {
  /** How many have been pushed out. */
  lost = 0;
  readonly #kinds = new Map<LogKind, Set<LogLine>>();
  /** A set keeps the order of arrival. */
  readonly #all = new Set<LogLine>();

  get size(): number {
    return this.#all.size;
  }

  add(line: LogLine): void {
    const sameKind = this.#kinds.get(line.kind) ?? new Set();
    this.#kinds.set(line.kind, sameKind.add(line));
    this.#all.add(line);
    if (sameKind.size <= LINES_PER_KIND) return;
    const [oldest] = sameKind;
    this.remove([oldest]);
    this.lost++;
  }

  /** Oldest first. */
  lines(): LogLine[] {
    return [...this.#all];
  }

  remove(lines: readonly LogLine[]): void {
    for (const line of lines) {
      this.#all.delete(line);
      this.#kinds.get(line.kind)?.delete(line);
    }
  }

  clear(): void {
    this.remove(this.lines());
    this.lost = 0;
  }
}
