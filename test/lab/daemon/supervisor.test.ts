// The supervisor on a manual clock, over small programs that are confined as the services are.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { spawnServices } from '../../../os/runtime/services-sandbox.ts';
import { Supervisor } from '../../../os/runtime/services-supervisor.ts';
import { ManualClock } from '../../support/manual-clock.ts';
import { until } from '../../support/namespaces.ts';
import { scratchFolder } from '../../support/scratch.ts';

/** Answers every request, but runs the argument of one named "do". */
const OBEDIENT = `
  const link = new (require('net').Socket)({ fd: 3 });
  require('readline').createInterface(link).on('line', (line) => {
    const { call, id, argument } = JSON.parse(line);
    if (call === 'do') eval(argument);
    link.write(JSON.stringify({ answer: id }) + '\\n');
  });`;

async function supervising(program, use) {
  const file = join(scratchFolder(), 'program.js');
  writeFileSync(file, program);
  const [clock, log, children, joined] = [new ManualClock(), [], [], []];
  const supervisor = new Supervisor({
    clock,
    spawn: () => children[children.push(spawnServices(file)) - 1],
    connectSelf: async (pid) => joined.push(pid),
    log: (text, kind) => log.push(`${kind}: ${text}`),
    attach() {},
  });
  supervisor.configure({});
  try {
    await until('its start', () => children.length > 0);
    await use({ supervisor, clock, log, children, joined });
  } finally {
    await supervisor.stop();
  }
}

test('one that is slow to start has 150 s, and no more', () =>
  supervising('setInterval(() => {}, 1000)', async ({ clock, log, children }) => {
    await clock.advance(150_000);
    assert.not.ok(children[0].killed);
    await clock.advance(10_000);
    assert.ok(children[0].killed);
    await until('its successor', () => children.length === 2);
    assert.equal(log, ['alert: The services process ended (it stopped answering), and is being restarted']);
  }));

test('once it has answered, it has 30 s, and those who wait for it are told', () =>
  supervising(OBEDIENT, async ({ supervisor, clock, children, joined }) => {
    await until('its answer', () => joined.length === 1);
    const waiting = supervisor
      .call('do', 'for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);')
      .catch(String);
    await clock.advance(30_000);
    assert.not.ok(children[0].killed);
    await clock.advance(10_000);
    assert.ok(children[0].killed);
    assert.match(await waiting, 'the connection was lost');
    await until('its successor', () => joined.length === 2);
  }));

for (const [fault, deed, cause] of [
  ['throws', 'throw new Error("a slip")', /status 1/],
  ['runs out of memory', 'for (const hoard = []; ; ) hoard.push(new Array(4e6).fill(0.5))', /SIGABRT/],
  ['talks nonsense', 'link.write("<html>\\n")', /malformed message/],
  ['talks without end', 'link.write("x".repeat(2e6))', /too long/],
]) {
  test(`one that ${fault} is replaced, with an alert`, () =>
    supervising(OBEDIENT, async ({ supervisor, log, joined }) => {
      await until('its answer', () => joined.length === 1);
      await supervisor.call('do', deed).catch(() => {});
      await until('its successor', () => joined.length === 2);
      assert.match(log.join('\n'), /^alert: The services process ended/);
      assert.match(log[0], cause);
    }));
}

test('it can neither flood the log nor write lines of another kind', () =>
  supervising(OBEDIENT, async ({ supervisor, log, joined }) => {
    await until('its answer', () => joined.length === 1);
    const say = (level) => JSON.stringify(`${JSON.stringify({ call: 'log', argument: { level, message: 'a\nb' } })}\n`);
    await supervisor.call('do', `link.write(${say('config')} + ${say('login-ok')} + ${say('event')}.repeat(500))`);
    assert.equal([log.length, new Set(log).size], [100, 1]);
    assert.match(log[0], /^event: a[^\n]*b$/);
  }));

test.run();
