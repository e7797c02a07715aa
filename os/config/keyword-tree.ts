/** Things that are named by one or more keywords, and how typed words find them. */
import { quoted } from './plain-text.ts';
import { meantKeyword, type Scanner } from './scanner.ts';
import { didYouMean, keywordAlternatives } from './suggestion.ts';

const MOST_ALTERNATIVES = 12;

export class KeywordTree<Leaf> {
  readonly children = new Map<string, KeywordTree<Leaf>>();
  /** What the words up to here name. */
  leaf?: Leaf;
  help = '';
  /** An abbreviation that also fits another word means the other. */
  givesWay = false;

  /** `leadingWords` gives help for words that name nothing by themselves. */
  static of<Leaf extends { readonly help: string; readonly givesWay?: boolean }>(
    leaves: readonly Leaf[],
    wordsOf: (leaf: Leaf) => string,
    leadingWords: Readonly<Record<string, string>> = {},
  ): KeywordTree<Leaf> {
    const root = new KeywordTree<Leaf>();
    for (const leaf of leaves) {
      const words = wordsOf(leaf).split(' ');
      let node = root;
      for (const [i, word] of words.entries()) {
        const child = node.children.get(word) ?? new KeywordTree<Leaf>();
        node.children.set(word, child);
        child.help ||= leadingWords[words.slice(0, i + 1).join(' ')] ?? '';
        node = child;
      }
      if (node.leaf) throw new Error(`"${wordsOf(leaf)}" is declared twice`);
      node.leaf = leaf;
      node.help = leaf.help;
      node.givesWay = leaf.givesWay ?? false;
    }
    for (const node of root.children.values()) {
      if (!node.leaf) node.givesWay = node.leaves().every((leaf) => leaf.givesWay);
    }
    return root;
  }

  leaves(): Leaf[] {
    return [...(this.leaf ? [this.leaf] : []), ...[...this.children.values()].flatMap((child) => child.leaves())];
  }
}

/** Finds a leaf from the words of a line, and remembers what was meant if it cannot. */
export class KeywordSearch<Leaf> {
  /** After a fault: the leaves that the line may have been aimed at. The scanner is then past the faulty word. */
  meant: Leaf[] = [];
  readonly #scanner: Scanner;
  readonly #offered: (leaf: Leaf) => boolean;

  /** What is not `offered` is still found, so that abbreviations mean the same to everybody, but is never suggested. */
  constructor(scanner: Scanner, offered: (leaf: Leaf) => boolean = () => true) {
    this.#scanner = scanner;
    this.#offered = offered;
  }

  /**
   * The first word is sought whole in each tier in turn, and then abbreviated in each in turn. `what` reads like
   * "a command".
   */
  find(tiers: readonly (readonly KeywordTree<Leaf>[])[], what: string, hinted = tiers.flat()): Leaf {
    this.#expect(hinted);
    let node = this.#step(tiers) ?? this.#refuse(tiers.flat(), what);
    while (node.children.size > 0) {
      this.#expect([node]);
      const next = this.#step([[node]]);
      if (!next && node.leaf) break;
      node = next ?? this.#refuse([node], this.#describeNext(node));
    }
    return node.leaf as Leaf;
  }

  #step(tiers: readonly (readonly KeywordTree<Leaf>[])[]): KeywordTree<Leaf> | undefined {
    const typed = this.#scanner.peek().toLowerCase();
    let found: KeywordTree<Leaf> | undefined;
    for (const tier of tiers) for (const tree of tier) found ??= tree.children.get(typed);
    if (this.#scanner.abbreviates && typed !== '') for (const tier of tiers) found ??= this.#abbreviated(tier, typed);
    if (found) this.#scanner.take();
    return found;
  }

  #abbreviated(tier: readonly KeywordTree<Leaf>[], typed: string): KeywordTree<Leaf> | undefined {
    const fitting = tier.flatMap((tree) => [...tree.children].filter(([word]) => word.startsWith(typed)));
    const preferred = fitting.filter(([, node]) => !node.givesWay);
    const begun = preferred.length > 0 ? preferred : fitting;
    if (begun.length > 1) this.meant = begun.flatMap(([, node]) => node.leaves());
    this.#scanner.onlyOne([...new Set(begun.map(([word]) => word))]);
    return begun[0]?.[1];
  }

  #offeredWords(trees: readonly KeywordTree<Leaf>[]): Map<string, KeywordTree<Leaf>> {
    const words = new Map<string, KeywordTree<Leaf>>();
    for (const [word, node] of trees.flatMap((tree) => [...tree.children])) {
      if (!words.has(word) && node.leaves().some(this.#offered)) words.set(word, node);
    }
    return words;
  }

  #describeNext(node: KeywordTree<Leaf>): string {
    const words = [...this.#offeredWords([node]).keys()];
    return words.length > 0 && words.length <= MOST_ALTERNATIVES
      ? keywordAlternatives(words)
      : 'one of the words that "?" lists';
  }

  #expect(trees: readonly KeywordTree<Leaf>[]): void {
    if (!this.#scanner.atEnd) return;
    for (const [word, node] of this.#offeredWords(trees)) {
      this.#scanner.expect({ kind: 'word', word, help: node.help || [...node.children.keys()].join(', ') });
    }
  }

  #refuse(trees: readonly KeywordTree<Leaf>[], what: string): never {
    const scanner = this.#scanner;
    const words = this.#offeredWords(trees);
    const isLaterWord = scanner.text.slice(0, scanner.at).trim() !== '' && trees.length === 1;
    if (isLaterWord) this.meant = trees[0].leaves();
    scanner.need(what);
    const typed = scanner.take();
    const suggested = meantKeyword(typed, [...words.keys()]);
    const node = words.get(suggested ?? '');
    if (node) this.meant = (node.children.get(scanner.peek().toLowerCase()) ?? node).leaves();
    return scanner.fail(`${quoted(typed)} is not ${what}.${didYouMean(suggested)}`);
  }
}
