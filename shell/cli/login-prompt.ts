/** `Username:` and `Password:`, for telnet and the serial port. */

import type { Proof } from '../gate/client.ts';
import type { Conversation } from '../tree/conversation.ts';
import type { Terminal } from './terminal.ts';

export const LOGIN_TIME_MS = 60_000;
const ATTEMPTS = 3;

type Attempt = (credentials: Exclude<Proof, { kind: 'signature' }>) => Promise<Conversation | undefined>;

async function askForUser(terminal: Terminal): Promise<string | undefined> {
  for (;;) {
    const user = (await terminal.ask('Username: '))?.trim();
    if (user !== '') return user;
  }
}

async function askForCredentials(terminal: Terminal, attempt: Attempt): Promise<Conversation | undefined> {
  for (let count = 0; count < ATTEMPTS; count++) {
    const user = await askForUser(terminal);
    const password = user && (await terminal.ask('Password: ', { secret: true }));
    if (user === undefined || password === undefined) return undefined;
    const conversation = await attempt({ kind: 'password', user, password });
    if (conversation) return conversation;
    await terminal.print('% Login invalid\n\n');
  }
  terminal.hangUp('% Error: Too many failed logins.');
  return undefined;
}

/** Resolves to nothing if the user gives up, fails too often or takes too long. */
export async function logIn(terminal: Terminal, attempt: Attempt, timeMs = LOGIN_TIME_MS) {
  const deadline = setTimeout(() => terminal.hangUp('% Error: The login took too long.'), timeMs);
  try {
    return (await attempt({ kind: 'none' })) ?? (await askForCredentials(terminal, attempt));
  } finally {
    clearTimeout(deadline);
  }
}
