// A daemon in memory that serves many inputs, as starting one takes longer than most of them.
import assert from 'node:assert/strict';
import { setTimeout as pause } from 'node:timers/promises';
import { SERIAL, TestBox } from '../../support/daemon.ts';
import { projectFile } from './target.ts';

const INPUTS_FOR_EACH = 200;
/** How a command reports an error that it did not expect. */
export const OWN_FAULT = /"[a-z -]+" failed: /;
export const OFFICE = projectFile('etc/examples/private-nat.cfg');

export class FuzzedBox {
  #box;
  #uses = 0;
  readonly #config;

  constructor(config) {
    this.#config = config;
  }

  /** An input that changes the configuration, or fails, is the last for its daemon. */
  async use(work) {
    this.#box ??= await TestBox.start({ config: this.#config });
    const box = this.#box;
    const touched = [];
    const note = async (path) => touched.push(path);
    Object.assign(box.appliance.machine, { readFile: note, createFile: note });
    const before = box.appliance.configuration();
    let isSpent = true;
    try {
      await work(box);
      await box.settle();
      assert.equal(box.told.filter((text) => text.includes('internal fault')).join('\n'), '');
      assert.deepEqual(touched, [], "the host's files are reached");
      isSpent = ++this.#uses % INPUTS_FOR_EACH === 0 || box.appliance.configuration() !== before;
    } finally {
      if (isSpent) await this.end();
    }
  }

  /** By the serial port, from where no command reads the host's files. */
  withLogin(work) {
    return this.use(async (box) => {
      const login = await box.connect(SERIAL);
      await work(login, box).finally(() => login.conversation.close());
    });
  }

  async end() {
    const box = this.#box;
    this.#box = undefined;
    await box?.daemon.stop();
  }
}

/** Moves the clock on while the work goes on, and then interrupts it as a user would. */
export async function briefly(box, work, interrupt) {
  const done = work.then(() => true);
  for (let step = 0; !(await Promise.race([done, pause(2, false)])); step++) {
    if (step > 0) interrupt();
    await box.advance(1000);
  }
  return work;
}
