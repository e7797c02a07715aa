/** Lets the compressor take an answer's text as it is. Reading it back through the answer's stream costs far more. */

const texts = new WeakMap<Response, string>();

export function withWholeText(response: Response, text: string): Response {
  texts.set(response, text);
  return response;
}

export function wholeTextOf(response: Response): string | undefined {
  return texts.get(response);
}
