/** Takes what a terminal session adds out of a captured configuration. Every line keeps its number. */

/** ECMA-48: a control sequence, or a window title. */
const ESCAPE = String.raw`\x1b(?:\[[\d;?]{0,20}[A-Za-z]|\][^\x07\n]{0,200}\x07)`;
const ERASURE = String.raw`(?:${ESCAPE}|[ \x08\r\0]){0,200}(?:${ESCAPE}|[\x08\r\0])`;
/** A log of printable output keeps only the spaces of our own pager's erasure: its last one, and ten more. */
const PAGER_PROMPT = new RegExp(`^(?:${ESCAPE}| ){0,9}--More--(?:${ERASURE}| {11}| ?)`, 'gm');
const ESCAPES = new RegExp(ESCAPE, 'g');

/** What a terminal program or `bat` adds when it highlights. */
const COLOUR = String.raw`\x1b\[[\d;]{0,20}m`;
const COLOURS = new RegExp(COLOUR, 'g');

const PROMPT = /^[\w.-]+(?:\([\w-]+\))?[#>]\s*/;
const SHOWS_CONFIGURATION = /^(?:do +)?(?:sh\w* +(?:run|start)|wr\w* +t)[\w-]*(?: +all)?$/i;
const LEAVES_NO_OUTPUT = /^(?:term\w* .*|en\w*|exi?t?|logo\w*|q\w*|)$/i;
/** PuTTY's, and those of script(1). */
const LOG_MARK = /^(?:=~=~=~.* log .*=~=~=~=?|Script (?:started|done) on .*)$/;

export function withoutPagerPrompts(text: string): string {
  return text.includes('--More--') ? text.replace(PAGER_PROMPT, '') : text;
}

function withoutLogMark(line: string): string {
  return line.length < 1000 && LOG_MARK.test(line.trim()) ? '' : line;
}

/** For a capture of another system, whose prompts are not known. */
export function withoutSessionMarks(captured: readonly string[]): string[] {
  return captured.map((line) => withoutLogMark(line.replace(ESCAPES, '')));
}

/** What was typed, once corrected, if the line starts with a prompt. */
function commandOn(line: string): string | undefined {
  if (line.length > 1000) return undefined;
  const shown: string[] = [];
  for (const character of line.replace(ESCAPES, '')) {
    if (character === '\b') shown.pop();
    else shown.push(character);
  }
  const text = shown.join('').trim();
  return PROMPT.test(text) ? text.replace(PROMPT, '') : undefined;
}

/** Up to the last prompt before the configuration, if one of them asked for it. A login may come before that. */
function leadingLines(lines: readonly string[], isConfiguration: (line: string) => boolean): number {
  let [count, isAskedFor, onlyPrompts] = [0, false, true];
  for (const [i, line] of lines.entries()) {
    if (/^\s*(!|$)/.test(line)) continue;
    const command = line.trim().toLowerCase() === 'configure terminal' ? '' : commandOn(line);
    if (command === undefined && isConfiguration(line)) break;
    const asks = SHOWS_CONFIGURATION.test(command ?? '');
    isAskedFor ||= asks;
    onlyPrompts &&= command !== undefined && (asks || LEAVES_NO_OUTPUT.test(command));
    if (command !== undefined && (isAskedFor || onlyPrompts)) count = i + 1;
  }
  return count;
}

/** Where the session goes on: at a prompt after `end`, unless a second configuration follows, or at a last prompt. */
function firstTrailingLine(lines: readonly string[], start: number): number {
  const end = lines.findIndex((line, i) => i >= start && /^\s*end\s*$/i.test(line));
  const rest = end < 0 ? [] : lines.slice(end + 1).filter((line) => line.trim() !== '');
  const isSession = rest.length > 0 && commandOn(rest[0]) !== undefined;
  if (isSession && !rest.some((line) => SHOWS_CONFIGURATION.test(commandOn(line) ?? ''))) return end + 1;
  const isIdle = (line: string) => line.trim() === '' || LEAVES_NO_OUTPUT.test(commandOn(line) ?? '?');
  return lines.findLastIndex((line) => !isIdle(line)) + 1;
}

/** Blanks the session's own lines. Comments stay. */
export function withoutSession(captured: readonly string[], isConfiguration: (line: string) => boolean): string[] {
  const lines = captured.map((line) => withoutLogMark(line.replace(COLOURS, '')));
  const start = leadingLines(lines, isConfiguration);
  const end = firstTrailingLine(lines, start);
  return lines.map((line, i) => ((i >= start && i < end) || line.startsWith('!') ? line : ''));
}
