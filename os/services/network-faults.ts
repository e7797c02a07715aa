const CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'it broke the connection off',
  ENETUNREACH: 'there is no route to it',
  EHOSTUNREACH: 'it cannot be reached',
};

/** A socket's error in plain words, and any other as it is. It goes by the message, as libraries replace the code. */
export function inPlainWords(error: Error): Error {
  const [, code = ''] = /^\w+ (E[A-Z]+)\b/.exec(error.message) ?? [];
  return CAUSES[code] ? new Error(CAUSES[code]) : error;
}
