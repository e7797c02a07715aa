// A PC in QEMU, inside a host of the lab. Each NIC has a socket to cable, as any other port of the lab:
//
//   const machine = await Machine.create(network, await usualImage(), { nics: ['e1000', 'virtio-net-pci'] });
//   await network.cable(outside.port('eth0'), machine.ports[0]);
//   await machine.boot();
//   await machine.shell('show status');
//
// QEMU ends with the network at the latest. ASHLAR_SHOW_CONSOLE=1 copies the serial port to standard error.
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { SIGNATURE_OFFSET } from '../../../images/build/disk.ts';
import { KERNEL_OPTIONS } from '../../../images/build/recipe.ts';
import { until } from '../../support/namespaces.ts';
import { Stick } from './images.ts';

/** Without KVM, on a busy machine. */
export const BOOT_PATIENCE_MS = 300_000;
/** A notice may come at any moment, also straight after the prompt. */
const PROMPT = /\n[\w-]+(\([\w-]+\))?[#>] ?(?=$|\n?(ashlar|init): )/;
const OVMF = '/usr/share/ovmf/OVMF.fd';

const DISKS = {
  usb: ['usb-storage,bus=usb.0,drive=disk,bootindex=1'],
  sata: ['ide-hd,bus=ide.0,drive=disk,bootindex=1'],
  nvme: ['nvme,serial=1,drive=disk,bootindex=1'],
  virtio: ['virtio-blk-pci,drive=disk,bootindex=1'],
};

/** The cable's end is `port0`. What comes in there goes out at `tap0`, and the reverse, so nothing learns or filters. */
const wire = (index) => `
  ip tuntap add tap${index} mode tap && ip link set tap${index} up
  for pair in "port${index} tap${index}" "tap${index} port${index}"; do
    set -- $pair
    tc qdisc add dev $1 ingress
    tc filter add dev $1 ingress protocol all u32 match u32 0 0 action mirred egress redirect dev $2
  done`;

export class Machine {
  host;
  image;
  stick;
  /** In bus order. Cable every one before the first `powerOn`. */
  ports;
  nics;
  qemu;
  #read = 0;
  #isWired = false;
  #isLoggedIn = false;

  /** `nics` are QEMU's models, with any options. One that is null gets its tap, `net1`, for a `device_add` later. */
  static async create(network, image, { name = 'pc', nics = ['e1000', 'virtio-net-pci'] } = {}) {
    const host = await network.host(name);
    await host.run('echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6');
    const stick = new Stick(image, join(host.folder, 'stick.img'));
    const ports = nics.map((_, index) => host.port(`port${index}`));
    return Object.assign(new Machine(), { host, image, stick, ports, nics });
  }

  macOf(index) {
    return `52:54:00:a5:00:${(index + 1).toString(16).padStart(2, '0')}`;
  }

  /**
   * `firmware` is 'bios', 'uefi', or 'none' to go straight to the image's kernel in slot a, which is quicker.
   * `more` are words for QEMU.
   */
  async powerOn({ firmware = 'none', disk = 'usb', memoryMb = 256, serial = true, screen = false, more = [] } = {}) {
    if (!this.#isWired) await this.host.must(`set -e; ${this.ports.map((_, index) => wire(index)).join('\n')}`);
    this.#isWired = true;
    const devices = ['qemu-xhci,id=usb', ...DISKS[disk], ...(screen ? ['VGA'] : [])];
    this.qemu = this.host.start([
      ...['qemu-system-x86_64', '-nodefaults', '-display', 'none', '-machine', 'q35', '-m', `${memoryMb}`],
      ...['-serial', serial ? 'stdio' : 'none', '-qmp', `unix:${this.#monitorPath},server,nowait`],
      ...['-drive', `if=none,id=disk,format=raw,file=${this.stick.path}`],
      ...devices.flatMap((device) => ['-device', device]),
      ...this.#nicWords(),
      ...{ bios: [], uefi: ['-bios', OVMF], none: this.#kernelWords() }[firmware],
      ...more,
    ]);
    if (process.env.ASHLAR_SHOW_CONSOLE) this.qemu.launcher.stdout.on('data', (text) => process.stderr.write(text));
    this.#read = 0;
    this.#isLoggedIn = false;
  }

  /** Resolves once traffic flows. */
  async boot(options = {}) {
    await this.powerOn(options);
    await this.ready();
  }

  /** Waits for the next start of the daemon. */
  async ready() {
    await this.expect(/ashlar: ready/);
    this.#isLoggedIn = false;
  }

  /** Pulls the plug. What Linux had not yet sent to the disk is lost. */
  async cutPower() {
    await this.qemu.stop('SIGKILL');
  }

  /** All that the serial port has shown since the power came on. */
  get console() {
    return stripVTControlCharacters(this.qemu.output).replaceAll('\r', '');
  }

  type(text) {
    this.qemu.write(text);
  }

  /** Waits for `pattern` after what the last call matched. Returns the text up to its end. */
  async expect(pattern, timeoutMs = BOOT_PATIENCE_MS) {
    const look = () => {
      const match = pattern.exec(this.console.slice(this.#read));
      if (!match && !this.qemu.running) throw new Error(`QEMU ended before ${pattern}`);
      return match;
    };
    const match = await until(`${pattern}`, look, timeoutMs).catch((error) => {
      throw new Error(`${error.message}. The serial port showed:\n${this.console.slice(-6000)}`);
    });
    const end = match.index + match[0].length;
    this.#read += end;
    return match.input.slice(0, end);
  }

  /** Types lines at the serial shell of a box with no passwords. Returns what the last one printed. */
  async shell(...lines) {
    if (!this.#isLoggedIn) {
      await this.expect(/Press Enter to start/);
      this.#isLoggedIn = true;
      await this.shell('', 'terminal length 0');
    }
    let answer = '';
    for (const line of lines) {
      this.#read = this.console.length;
      this.type(`${line}\r`);
      answer = await this.expect(PROMPT);
    }
    return answer.slice(answer.indexOf('\n') + 1).replace(PROMPT, '');
  }

  /** `show WHAT | json`, parsed. */
  async show(what) {
    return JSON.parse((await this.shell(`show ${what} | json`)).replace(/^(init|ashlar): .*$/gm, ''));
  }

  /** A command of QEMU's monitor, such as `set_link net0 off`, `sendkey ret` or `screendump FILE`. */
  async monitor(line) {
    const socket = connect(this.#monitorPath).setEncoding('utf8');
    const human = { execute: 'human-monitor-command', arguments: { 'command-line': line }, id: 'line' };
    socket.write([{ execute: 'qmp_capabilities' }, human].map((command) => JSON.stringify(command)).join('\n'));
    let heard = '';
    while (!/"id": "line".*\r\n/.test(heard)) heard += (await once(socket, 'data'))[0];
    socket.destroy();
    return JSON.parse(/.*"id": "line".*/.exec(heard)[0]).return;
  }

  /** What the kernel has free, and holds of files, in MB. Only after a start with no firmware. */
  async memory() {
    for (const key of ['7', 'm']) await this.monitor(`sendkey alt-sysrq-${key}`);
    const report = await this.expect(/Mem-Info[\s\S]* pages RAM/);
    await this.monitor('sendkey alt-sysrq-2');
    await this.expect(/Loglevel set to 2\n/);
    const megabytes = (name) => (Number(new RegExp(`\\b${name}:(\\d+)`).exec(report)[1]) * 4096) / 1e6;
    return { free: megabytes('free'), files: megabytes('active_file') + megabytes('inactive_file') };
  }

  get #monitorPath() {
    return join(this.host.folder, 'monitor');
  }

  #nicWords() {
    return this.nics.flatMap((model, index) => {
      const tap = ['-netdev', `tap,id=net${index},ifname=tap${index},script=no,downscript=no`];
      const rom = model?.startsWith('usb') ? '' : ',romfile=';
      return model
        ? [...tap, '-device', `${model},id=nic${index},netdev=net${index},mac=${this.macOf(index)}${rom}`]
        : tap;
    });
  }

  #kernelWords() {
    const slot = `ashlar_slot=${this.stick.read(SIGNATURE_OFFSET, 4).readUInt32LE().toString(16)}-02`;
    const options = `${slot} ${KERNEL_OPTIONS} sysrq_always_enabled`;
    return ['-kernel', this.image.kernel, '-initrd', this.image.initramfs, '-append', options];
  }
}
