/** A message is translated sentence by sentence, as the daemon joins sentences freely. */

/** What stands in double quotes is somebody's own text, and ends no sentence. */
export function sentencesOf(line: string): string[] {
  const sentences: string[] = [];
  let start = 0;
  for (const { 0: mark, index } of line.matchAll(/"[^"]*"|[.?] /g)) {
    if (mark.startsWith('"')) continue;
    sentences.push(line.slice(start, index + 1));
    start = index + 2;
  }
  return [...sentences, line.slice(start)];
}
