/** The socket in the state folder through which `ashlar shell` and `ashlar exec` reach the daemon. */
import { once } from 'node:events';
import { chmodSync, closeSync, constants, openSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';

const GOODBYE_MS = 500;

/** A socket's path holds only 107 bytes, so it is reached through a descriptor of its folder. */
function reach(stateFolder: string) {
  const folder = openSync(stateFolder, constants.O_RDONLY | constants.O_DIRECTORY);
  return { path: `/proc/self/fd/${folder}/control.sock`, release: () => closeSync(folder) };
}

/** The caller holds the folder's lock, so a socket that is already there is a dead daemon's. */
export async function listenOnControlSocket(stateFolder: string, accept: (socket: Socket) => void) {
  const { path, release } = reach(stateFolder);
  const clients = new Set<Socket>();
  const server = createServer((socket) => {
    clients.add(socket.once('close', () => clients.delete(socket)));
    accept(socket);
  });
  try {
    rmSync(path, { force: true });
    // The socket must be closed to others from its first instant. `listen` binds before it returns.
    const umask = process.umask(0o077);
    server.listen(path);
    process.umask(umask);
    await once(server, 'listening');
    chmodSync(path, 0o600);
  } catch (error) {
    release();
    throw new Error(`cannot make the control socket in ${stateFolder}: ${(error as NodeJS.ErrnoException).code}.`);
  }
  // A failed accept, for want of descriptors, loses one client and no more.
  server.on('error', () => {});

  return {
    async close(): Promise<void> {
      const closed = once(server.close(), 'close');
      for (const client of clients) client.end();
      const deadline = setTimeout(() => [...clients].map((client) => client.destroy()), GOODBYE_MS);
      await closed;
      clearTimeout(deadline);
      release();
    },
  };
}

function explain({ code, message }: NodeJS.ErrnoException, stateFolder: string): string {
  if (code === 'EACCES') return `only the user who runs the appliance may use ${stateFolder}. Try again with sudo.`;
  if (code !== 'ENOENT' && code !== 'ECONNREFUSED' && code !== 'ENOTDIR')
    return `cannot use ${stateFolder}: ${message}`;
  return `no appliance is running with the state folder ${stateFolder}. Check --state, or start one with ashlar run.`;
}

export async function connectToControlSocket(stateFolder: string): Promise<Socket> {
  try {
    const { path, release } = reach(stateFolder);
    const socket = connect(path);
    await once(socket, 'connect').finally(release);
    return socket;
  } catch (error) {
    throw new Error(explain(error as NodeJS.ErrnoException, stateFolder));
  }
}
