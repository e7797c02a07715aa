/** The daemon's gate, as seen from `ashlar shell` and from the services process. */
import { fieldsOf, type Link } from '../../os/services/link.ts';
import type { Conversation, Credentials, Origin, Screen, Standing } from '../tree/conversation.ts';
import { deskThrough } from '../tree/desk/desk.ts';

/** A key counts only with the signature that the daemon can check. Both fields are in base64. */
export type Proof =
  | Exclude<Credentials, { kind: 'key' }>
  | { readonly kind: 'signature'; readonly signed: string; readonly signature: string };

export class RemoteGate {
  readonly #link: Link;
  readonly #screens = new Map<unknown, Screen>();
  #lastId = 0;

  constructor(link: Link) {
    this.#link = link;
    const onScreen = <Fields>(act: (screen: Screen, fields: Fields) => unknown) => {
      return (argument: unknown) => {
        const screen = this.#screens.get(fieldsOf(argument).id);
        return screen && act(screen, argument as Fields);
      };
    };
    link.handle({
      'screen.print': onScreen<{ text: string }>((screen, { text }) => screen.print(text)),
      'screen.ask': onScreen<{ prompt: string; options?: object }>((screen, ask) =>
        screen.ask(ask.prompt, ask.options),
      ),
      'screen.hangUp': onScreen<{ reason: string }>((screen, { reason }) => screen.hangUp(reason)),
    });
  }

  async login(origin: Origin, proof: Proof, screen: Screen): Promise<Conversation | undefined> {
    const id = ++this.#lastId;
    this.#screens.set(id, screen);
    let standing: Standing | undefined;
    try {
      standing = await this.#link.call('gate.login', { id, origin, proof, interactive: screen.interactive });
      return standing && this.#conversation(id, standing, screen);
    } finally {
      if (!standing) this.#screens.delete(id);
    }
  }

  knowsKey(origin: Origin, user: string, key: string): Promise<boolean> {
    return this.#link.call('gate.knowsKey', { origin, user, key });
  }

  hangUpAll(reason: string): void {
    for (const screen of this.#screens.values()) screen.hangUp(reason);
  }

  #conversation(id: number, standing: Standing, screen: Screen): Conversation {
    const call = <Result>(name: string, line?: string) => {
      return this.#link.call<Result>(name, { id, line, interactive: screen.interactive });
    };
    return {
      standing,
      desk: deskThrough((method, argument) => this.#link.call('desk.call', { id, method, argument })),
      run: (line) => call('shell.run', line),
      help: (line) => call('shell.help', line),
      complete: (line) => call('shell.complete', line),
      finish: () => call('shell.finish'),
      interrupt: () => this.#link.notify('shell.interrupt', id),
      cameBy: (port, localPort, calledBy) => this.#link.notify('gate.cameBy', { id, port, localPort, calledBy }),
      close: () => {
        if (this.#screens.delete(id)) this.#link.notify('shell.close', id);
      },
    };
  }
}
