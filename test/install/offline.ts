// What must work on files alone: with no root, no install script and no native code.
import { spawnSync } from 'node:child_process';
import { chmodSync, copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as assert from 'uvu/assert';
import { pcapFile } from '../support/capture-files.ts';
import { scratchFolder } from '../support/scratch.ts';
import { frameOf, tcp } from '../unit/engine/packets.ts';

const NOBODY = { uid: 65534, gid: 65534 };
const MACS = { fromMac: '02:00:00:00:00:0a', toMac: '02:00:00:00:00:01' };

/** The words, the exit status, and some of the output. */
export const OFFLINE_COMMANDS = [
  ['check factory.cfg', 0, 'factory.cfg: OK'],
  ['format factory.cfg', 0, 'filter outgoing'],
  ['trace --config factory.cfg from lan tcp 10.0.0.7 4000 198.51.100.7 443', 0, 'outgoing'],
  ['diff factory.cfg open.cfg', 1, /allowed/i],
  ['replay --config factory.cfg --from lan one.pcap', 0, 'outgoing'],
  ['import --wan eth0 --lan eth1 rules.txt', 0, 'target-port'],
  ['completion bash', 0, '_ashlar_completion'],
] as const;

export function openFolder() {
  const folder = scratchFolder();
  chmodSync(folder, 0o755);
  return folder;
}

const RULES = `*filter
:INPUT ACCEPT [0:0]
:FORWARD DROP [0:0]
:OUTPUT ACCEPT [0:0]
-A FORWARD -m conntrack --ctstate ESTABLISHED,RELATED -j ACCEPT
-A FORWARD -i eth1 -p tcp --dport 443 -j ACCEPT
COMMIT
`;

/** Gives a function that runs `ashlar` as nobody, in a folder of sample files. */
export function offlineUserOf(installed) {
  const cwd = openFolder();
  const frame = frameOf({ ...MACS, ...tcp('10.0.0.7:4000', '198.51.100.7:443') });
  copyFileSync(join(installed, 'etc/factory.cfg'), join(cwd, 'factory.cfg'));
  // The machine's own Node may be in a home folder.
  copyFileSync(process.execPath, join(cwd, 'node'));
  writeFileSync(join(cwd, 'open.cfg'), 'default-filter\n action allow\n');
  writeFileSync(join(cwd, 'one.pcap'), pcapFile([{ ms: 1e12, bytes: frame }]));
  writeFileSync(join(cwd, 'rules.txt'), RULES);
  const options = { cwd, env: {}, encoding: 'utf8', ...(process.getuid() === 0 && NOBODY) };
  return (words) =>
    spawnSync(join(cwd, 'node'), ['--no-addons', join(installed, 'dist/ashlar.js'), ...words.split(' ')], options);
}

export function assertWorks(ashlar, [words, status, output]) {
  const result = ashlar(words);
  assert.is(result.status, status, `${words}: status ${result.status}\n${result.stderr}`);
  assert.match(result.stdout, output);
}
