/** The subcommands of `ashlar`. Parsing, help, errors and completion all come from this table. */
import { EXAMPLES, listOfExamples } from './lab/examples/list.ts';
import type { Subcommand } from './subcommand.ts';

const STATE = { value: 'DIR', required: true, help: "The running appliance's state folder" };

export const SUBCOMMANDS: readonly Subcommand[] = [
  {
    name: 'run',
    summary: 'Run the appliance in the foreground',
    details: 'Prints "ashlar: ready" once traffic flows. SIGTERM or Ctrl-C stops it, and leaves its ports down.',
    options: {
      wan: { value: 'NIC', help: 'The interface that faces the outside, in place of the "port wan" line' },
      lan: { value: 'NIC', multiple: true, help: 'An interface that faces the inside, in place of "port lan"' },
      state: { value: 'DIR', required: true, help: 'The folder for the configuration and the log; made if missing' },
      config: { value: 'FILE', help: 'Replace the stored configuration with this one' },
      serial: { value: 'DEVICE', help: 'Offer the shell on this serial port' },
      'no-cache': { help: 'Leave every packet to the engine' },
      'max-sessions': { value: 'N', help: 'The size of the session table; by default up to 1000000, as memory allows' },
    },
    outlivesOutput: true,
    load: () => import('./run.ts'),
  },
  {
    name: 'shell',
    summary: "Open the running appliance's shell with all rights, or run a script from a pipe",
    details: 'A script is committed at its end. The exit status is 1 if a line was rejected or a commit refused.',
    options: { state: STATE },
    load: () => import('./shell.ts'),
  },
  {
    name: 'exec',
    summary: "Run lines of the running appliance's shell, with all rights",
    details: 'Changes are committed at the end. The exit status is 1 if a line was rejected or a commit refused.',
    options: { state: STATE },
    operands: { usage: "'LINE'...", least: 1, most: Infinity },
    load: () => import('./exec.ts'),
  },
  {
    name: 'check',
    summary: "List a configuration file's errors and warnings, with their lines",
    details: 'It proves the assertions too. The exit status is 1 if there is an error. "-" reads standard input.',
    operands: { usage: 'FILE...', least: 1, most: Infinity },
    load: () => import('./check.ts'),
  },
  {
    name: 'format',
    summary: 'Print a configuration file in its canonical form',
    details: 'Comments are left out, and passwords become hashes. "-" reads standard input.',
    operands: { usage: 'FILE', least: 1, most: 1 },
    load: () => import('./format.ts'),
  },
  {
    name: 'trace',
    summary: 'Show, step by step, what a configuration file would do with a packet',
    details:
      'After the packet may come: icmp-type TYPE, tos N, vlan N, mid-stream, at DAY HH:MM, active PROFILES,\n' +
      'inactive PROFILES, lease SUBNET ADDRESS/BITS [gateway ADDRESS], and stealth or routed.',
    options: {
      config: { value: 'FILE', required: true, help: 'The configuration; "-" reads standard input' },
      json: { help: 'Print the steps as JSON' },
    },
    operands: { usage: 'from SIDE PROTOCOL SOURCE [PORT] TARGET [PORT]', least: 1, most: Infinity },
    load: () => import('./trace.ts'),
  },
  {
    name: 'diff',
    summary: 'Tell what traffic two configuration files treat differently',
    details: 'The exit status is 0 for no change in behaviour, 1 for a change, and 2 for an error or "not proved".',
    options: { json: { help: 'Print data, with a "trace" line for each change' } },
    operands: { usage: 'OLD NEW', least: 2, most: 2 },
    load: () => import('./diff.ts'),
  },
  {
    name: 'import',
    summary: 'Print a configuration made from iptables-save output or Cisco access lists',
    details:
      'Lines with no exact equivalent are listed on standard error, and as comments. The exit status is 3 if they\n' +
      'change what becomes of some packet. "-" reads standard input.',
    options: {
      wan: { value: 'NIC', multiple: true, help: 'An interface in the file that faces the outside, or a Cisco list' },
      lan: { value: 'NIC', multiple: true, help: 'The same for the inside. For Cisco, "none" means no list' },
      ipv6: { help: 'Read iptables rules that show no family as IPv6' },
      sessions: { help: 'Let the replies of allowed sessions pass, even where the original refuses them' },
    },
    operands: { usage: 'FILE', least: 1, most: 1 },
    load: () => import('./import.ts'),
  },
  {
    name: 'replay',
    summary: 'Show what a configuration file would allow and refuse of a captured stretch of traffic',
    details: 'CAPTURE is a pcap or pcapng file, which may be gzipped. "-" reads standard input.',
    options: {
      config: { value: 'FILE', required: true, help: 'The configuration' },
      from: {
        value: 'SIDE',
        required: true,
        help: 'Where sessions start, unless the subnets or the capture show otherwise',
      },
      hosts: { value: 'ADDRESSES', help: 'The hosts on that side; all others are on the far one' },
      suppose: {
        value: 'WORDS',
        multiple: true,
        help: "As in a trace: 'inactive office-hours', 'at sun 3:00', 'routed'",
      },
      sessions: { help: 'List each session with its verdict' },
      json: { help: 'Print JSON' },
    },
    operands: { usage: 'CAPTURE', least: 1, most: 1 },
    load: () => import('./replay/main.ts'),
  },
  {
    name: 'lab',
    summary: 'Try an appliance between test hosts, in network namespaces of its own',
    details: `Without an example, it has the factory's configuration. The examples:\n${listOfExamples()}`,
    options: { check: { help: 'Send real traffic, print what passed and exit. So it does with no terminal' } },
    operands: { usage: '[EXAMPLE]', least: 0, most: 1, choices: () => EXAMPLES.map(({ name }) => name) },
    load: () => import('./lab/main.ts'),
  },
  {
    name: 'image',
    summary: 'Build a disk image to boot a PC from, and a signed file to upgrade one with',
    details: 'It runs on Debian, and needs no root. The first build fetches packages, and makes your signing key.',
    options: {
      out: { value: 'DIR', help: 'The folder for ashlar.img, ashlar.img.xz and ashlar.upgrade; by default "out"' },
      key: { value: 'FILE', help: 'Sign with this Ed25519 key, in place of ~/.config/ashlar/signing-key.pem' },
    },
    load: () => import('./image.ts'),
  },
  {
    name: 'appliance',
    summary: "Take over every NIC of this machine, as the bootable image's init does",
    details: 'Only that init can start it. On an ordinary host, use "ashlar run".',
    options: {
      state: { value: 'DIR', required: true, help: 'The folder for the configuration and the log; made if missing' },
      boot: { value: 'DIR', help: "Where the disk's FAT partition is mounted" },
      serial: { value: 'DEVICE', help: 'Offer the shell on this serial port' },
      screen: { value: 'DEVICE', help: 'Offer the shell on this virtual console, in place of the first' },
    },
    outlivesOutput: true,
    load: () => import('./appliance.ts'),
  },
  {
    name: 'completion',
    summary: 'Print a script that lets bash, zsh or fish complete ashlar commands',
    details: 'For example, put this in ~/.bashrc: source <(ashlar completion bash)',
    operands: { usage: 'bash|zsh|fish', least: 1, most: Infinity, choices: () => ['bash', 'zsh', 'fish'] },
    load: () => import('./completion.ts'),
  },
];
