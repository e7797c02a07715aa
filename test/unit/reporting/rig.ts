import { TestBox } from '../../support/daemon.ts';

export const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];

/** A box whose services process is `answer`. `calls` has what was asked of it, each with the uptime as `at`. */
export async function boxWithServices(config, answer = () => ({})) {
  const calls = [];
  const box = new TestBox();
  async function call(name, argument) {
    calls.push({ name, at: box.clock.uptime(), ...argument });
    return answer(name, argument, box);
  }
  await box.startAgain({ config, call });
  await box.settle();
  return { box, calls };
}

export const textsOf = async (box) => (await box.show('log')).map(({ text }) => text);
