/** What `ashlar shell` and `ashlar exec` share: a login with all rights, over the control socket. */
import { Link, LinkClosed } from '../../../os/services/link.ts';
import { RemoteGate } from '../../gate/client.ts';
import { connectToControlSocket } from '../../gate/control-socket.ts';
import type { Conversation, Screen } from '../../tree/conversation.ts';

interface Session extends Screen {
  /** Resolves to the exit status. */
  run(conversation: Conversation): Promise<number>;
}

export async function runLocally(stateFolder: string, session: Session): Promise<number> {
  const link = new Link(await connectToControlSocket(stateFolder));
  const gate = new RemoteGate(link);
  try {
    const conversation = await gate.login({ way: 'local' }, { kind: 'none' }, session);
    if (!conversation) throw new Error('the appliance refused the login.');
    // After any request under way has failed, so that its failure is not taken for an orderly end.
    void link.closed.then(() => setImmediate(() => gate.hangUpAll('% Error: The appliance has stopped.')));
    return await session.run(conversation);
  } catch (error) {
    if (!(error instanceof LinkClosed)) throw error;
    throw new Error('the appliance stopped before it answered. See "show revisions" for what was committed.');
  } finally {
    link.end();
  }
}
