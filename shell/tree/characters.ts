/** What characters do on a terminal. */

/** Controls, and the marks that reorder the text around them. */
const UNPRINTABLE = /[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu;
const ZERO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}\u1160-\u11ff]/u;
/** East Asian wide and full-width characters (Unicode annex 11), and emoji but for the halves of flags. */
const WIDE =
  /[\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\ua960-\ua97f\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe19\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]|(?!\p{RI})\p{Emoji_Presentation}/u;

/** Text that can only be shown, never obeyed. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, '\ufffd');
}

export function printableLine(text: string): string {
  return printable(text).replace(/[\n\t]/g, ' ');
}

/** The columns that one code point takes. */
export function widthOf(character: string): number {
  if (character < '\u0300') return 1;
  if (ZERO_WIDTH.test(character)) return 0;
  return WIDE.test(character) ? 2 : 1;
}

export interface Place {
  readonly row: number;
  /** Equal to the terminal's width when the row is full: the cursor wraps only with the next character. */
  readonly column: number;
}

/** Where the cursor stands after a text that starts at the margin. */
export function placeAfter(text: string, columns: number): Place {
  let row = 0;
  let column = 0;
  for (const character of text) {
    const width = widthOf(character);
    if (column + width > columns) [row, column] = [row + 1, 0];
    column += width;
  }
  return { row, column };
}
