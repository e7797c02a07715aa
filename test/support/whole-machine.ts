// The built `ashlar appliance` in a host of its own, where veths are its NICs and ptys its serial port and screen.
import { spawn } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Appliance, INSIDE, OUTSIDE, until, withNetwork } from './namespaces.ts';
import { Transcript } from './transcript.ts';

class Console extends Transcript {
  constructor(device) {
    const socat = spawn('socat', ['-', `pty,rawer,link=${device}`]);
    super(socat.stdout);
    Object.assign(this, { device, socat });
  }

  type(keys) {
    this.socat.stdin.write(keys);
  }

  /** Waits for a prompt, and answers it. */
  async answer(prompt, keys) {
    await this.expect(prompt);
    this.type(keys);
  }
}

class WholeMachine {
  #cables = 0;

  constructor(network, box) {
    const { host } = box;
    Object.assign(this, { network, box, host, boot: join(host.folder, 'boot') });
    mkdirSync(this.boot);
    this.serial = new Console(join(host.folder, 'serial'));
    this.screen = new Console(join(host.folder, 'screen'));
  }

  /** The next in bus order. The names run backwards, as a kernel's may. */
  newNic() {
    return this.host.port(`eth${99 - this.#cables++}`);
  }

  /** A host on a new NIC, which is left down: a running appliance may rename it at any moment. */
  async attach(name, address) {
    const host = await this.network.host(name);
    const peer = `peer name ${this.newNic().name} netns ${this.host.labPid}`;
    await host.ip(`link add eth0 type veth ${peer}`, `address add ${address}/24 dev eth0`, 'link set eth0 up');
    return host;
  }

  /** The usual two, on nic1 and nic2. */
  async attachBoth() {
    return { outside: await this.attach('outside', OUTSIDE), inside: await this.attach('inside', INSIDE) };
  }

  /** As the init does, with nobody listening on descriptor 3. */
  async launch(env = {}) {
    await until('the ptys', () => existsSync(this.serial.device) && existsSync(this.screen.device));
    const flags = ['--boot', this.boot, '--serial', this.serial.device, '--screen', this.screen.device];
    const command = ['sh', '-c', 'exec "$@" 3> /dev/null', 'sh', ...this.box.command('appliance', ...flags)];
    this.program = this.host.start(command, { ASHLAR_SLOT: 'a', ...env });
  }

  async powerOn(env = {}) {
    await this.launch(env);
    await this.says(/^ashlar: ready/m);
  }

  async powerOff() {
    await this.program.kill('SIGTERM');
    return this.program.ended;
  }

  says(pattern) {
    return this.program.waitFor(pattern);
  }

  /** Such as "nic1 wan up, nic2 lan missing". */
  async ports() {
    return (await this.box.show('ports')).map(({ name, side, link }) => `${name} ${side} ${link}`).join(', ');
  }

  portsBecome(wanted) {
    return until(wanted, async () => (await this.ports()) === wanted);
  }
}

export function onWholeMachine(use) {
  return () =>
    withNetwork(async (network) => {
      const machine = new WholeMachine(network, await Appliance.create(network));
      try {
        await use(machine, network);
      } catch (error) {
        error.message += `\nThe appliance said:\n${machine.program?.output}`;
        throw error;
      } finally {
        for (const { socat } of [machine.serial, machine.screen]) socat.kill();
      }
    });
}

export async function canPing(host, address) {
  return (await host.run(['ping', '-c1', '-W1', address])).ok;
}

export function untilPing(host, address) {
  return until(`a ping from ${host.name} to ${address}`, () => canPing(host, address));
}
