/** Keeps two daemons off one NIC. An abstract socket belongs to one network namespace, and goes with its process. */
import { once } from 'node:events';
import { createServer, type Server } from 'node:net';

async function claim(nic: string): Promise<Server> {
  const server = createServer((visitor) => visitor.destroy()).unref();
  try {
    await once(server.listen(`\0ashlar/port/${nic}`), 'listening');
    return server;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
    throw new Error(`${nic} is a port of another running Ashlar. Stop that one first, or choose another NIC.`);
  }
}

/** Claims all or none. Returns a function that gives them up. */
export async function claimNics(nics: readonly string[]): Promise<() => void> {
  const claims: Server[] = [];
  const giveUp = () => {
    for (const server of claims) server.close();
  };
  try {
    for (const nic of nics) claims.push(await claim(nic));
  } catch (error) {
    giveUp();
    throw error;
  }
  return giveUp;
}
