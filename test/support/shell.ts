// The command tree without a daemon: an appliance that only holds a configuration, and logins that record their screen.
import { readConfiguration } from '../../os/config/reader.ts';
import { ALL_RIGHTS } from '../../os/config/rights.ts';
import { SCHEMA } from '../../os/features/features.ts';
import { rightsOf } from '../../os/features/users/declarations.ts';
import { Dialogue } from '../../shell/tree/dialogue.ts';
import { languageOf } from '../../shell/tree/language.ts';

export async function configurationOf(text, schema = SCHEMA) {
  const { configuration, problems } = await readConfiguration(schema, text);
  if (!configuration) throw new Error(problems.map(({ line, message }) => `line ${line}: ${message}`).join('\n'));
  return configuration;
}

export class Box {
  requests = [];
  history = { undoInMs: undefined };
  /** Set to make the next commit end otherwise. */
  nextResult;

  constructor(configuration, commands = []) {
    this.running = configuration;
    this.language = languageOf(configuration.schema, commands);
  }

  static async with(text, { schema = SCHEMA, commands = [] } = {}) {
    return new Box(await configurationOf(text, schema), commands);
  }

  configuration() {
    return this.running;
  }

  async commit(request) {
    const result = this.nextResult?.() ?? { kind: request.base === this.running ? 'committed' : 'stale' };
    this.nextResult = undefined;
    if (result.kind === 'committed') {
      this.running = request.configuration;
      this.requests.push(request);
    }
    return result;
  }

  /** Without a user, the local login with all rights. */
  login(user, options) {
    return new Typist(this, user, options);
  }
}

class Typist {
  #printed = '';
  answers = [];

  constructor(box, user, { interactive = true } = {}) {
    const rights = () => (user ? rightsOf(box.running, user) : ALL_RIGHTS);
    const screen = {
      interactive,
      print: async (text) => {
        this.#printed += text;
      },
      ask: async () => this.answers.shift(),
    };
    const origin = { way: user ? 'serial' : 'local' };
    this.conversation = new Dialogue(box, { origin, user, rights }, screen, box.language);
  }

  get prompt() {
    return this.conversation.standing.prompt;
  }

  /** Runs the lines, and returns what they printed. `outcome` is the last one's, and `failures` those that failed. */
  async type(...lines) {
    this.failures = [];
    for (const line of lines.flatMap((text) => text.split('\n'))) {
      this.outcome = await this.conversation.run(line);
      if (this.outcome.failed) this.failures.push(line);
    }
    return this.takePrinted();
  }

  takePrinted() {
    const printed = this.#printed;
    this.#printed = '';
    return printed;
  }
}
