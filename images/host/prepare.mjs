// Installs what a job lacks, saying so, and builds. Plain JavaScript, as it runs before anything is installed.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildNative, unbuilt } from './build-native.mjs';
import { needs, onlyUnpacked, unwantedServices } from './needs.mjs';

const VITAL = ['dependencies', 'devDependencies'];
const root = fileURLToPath(new URL('../..', import.meta.url));
const unpacked = join(root, 'out/unpacked');
const unpackedFolders = ['usr/sbin', 'usr/bin'].map((folder) => join(unpacked, folder));
const folders = [...(process.env.PATH ?? '').split(':'), '/usr/sbin', '/sbin', ...unpackedFolders];

function fail(message) {
  console.error(`ashlar: ${message}`);
  process.exit(1);
}

function run([program, ...args], env = {}) {
  const options = { cwd: root, stdio: ['inherit', 2, 2], env: { ...process.env, ...env } };
  return spawnSync(program, args, options).status === 0;
}

function isPresent(sign) {
  return sign.startsWith('/') ? existsSync(sign) : folders.some((folder) => existsSync(join(folder, sign)));
}

function unpack(name) {
  mkdirSync(unpacked, { recursive: true });
  const script = 'cd "$1" && apt-get -qq download "$2" && dpkg-deb -x "$2"_*.deb . && rm "$2"_*.deb';
  return run(['sh', '-c', script, 'sh', unpacked, name]);
}

function missingFor(job) {
  return Object.keys(needs[job]).filter((name) => !isPresent(needs[job][name]));
}

function installPrograms(job) {
  const missing = missingFor(job);
  if (missing.length === 0) return;
  const advice = `Install these Debian packages, or their like, and try again: ${missing.join(' ')}`;
  const isRoot = process.getuid() === 0;
  if (!isPresent('apt-get') || !(isRoot || isPresent('sudo'))) fail(`some programs are missing. ${advice}`);
  console.error(`ashlar: installing ${missing.join(', ')} with apt-get`);
  const sudo = isRoot ? [] : ['sudo', ...(process.stdin.isTTY ? [] : ['-n'])];
  const apt = [...sudo, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', '-o', 'DPkg::Lock::Timeout=300'];
  for (const service of unwantedServices.filter((name) => missing.includes(name) && isPresent('systemctl'))) {
    console.error(`ashlar: masking ${service}.service, so that installing it starts no server`);
    run([...sudo, 'systemctl', 'mask', `${service}.service`]);
  }
  run([...apt, 'update']);
  const installed = missing.filter((name) => !onlyUnpacked.includes(name));
  const isInstalled = run([...apt, 'install', '-y', '--no-install-recommends', ...installed]);
  if (!isInstalled || !missing.filter((name) => onlyUnpacked.includes(name)).every(unpack)) {
    fail(`apt-get failed. ${advice}`);
  }
}

function installedVersion(name) {
  const file = join(root, 'node_modules', name, 'package.json');
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).version : undefined;
}

function installModules(kinds) {
  const { packages } = JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8'));
  const names = kinds.flatMap((kind) => Object.keys(packages[''][kind]));
  if (names.every((name) => installedVersion(name) === packages[`node_modules/${name}`].version)) return;
  console.error('ashlar: installing npm packages with npm ci');
  // Node's own headers spare node-gyp a download.
  const prefix = dirname(dirname(process.execPath));
  const env = existsSync(join(prefix, 'include/node/node_api.h')) ? { npm_config_nodedir: prefix } : {};
  // Under `npm install --global` or `npm pack --dry-run`, those settings are inherited.
  const here = ['--prefix', root, '--global=false', '--location=project', '--dry-run=false'];
  if (!run(['npm', 'ci', ...here, '--include=dev', '--no-audit', '--no-fund'], env)) fail('npm ci failed.');
}

async function bundle() {
  await (await import('./build.mjs')).bundle(root);
}

async function prepare(job) {
  installPrograms(job);
  installModules([...VITAL, 'optionalDependencies']);
  await Promise.all([bundle(), buildNative(root)]);
}

/** npm would link its temporary clone into the global folder, and then remove the clone. */
function isDoomedInstall({ _PACOTE_NO_PREPARE_: isFromGit, npm_config_global, npm_config_install_links }) {
  return isFromGit && npm_config_global === 'true' && npm_config_install_links !== 'true';
}

/** npm's `prepare` step. It also runs in an install from git, which must not change the user's system. */
async function preparePackage() {
  if (isDoomedInstall(process.env)) fail('npm installs globally from git only with --install-links. Add that.');
  const isPacking = ['pack', 'publish'].includes(process.env.npm_command);
  if (isPacking) installPrograms('build');
  installModules(VITAL);
  await bundle();
  if (process.platform === 'linux' && isPresent(process.env.CC ?? 'gcc')) await buildNative(root);
  else console.error('ashlar: without Linux and gcc, only the commands that work on files are built.');
  if (isPacking && unbuilt(root).length > 0) fail(`the package would lack ${unbuilt(root).join(', ')}.`);
}

const job = process.argv[2];
const jobs = [...Object.keys(needs), 'package'];
if (!jobs.includes(job)) fail(`the job must be one of ${jobs.join(', ')}.`);
await (job === 'package' ? preparePackage() : prepare(job)).catch((error) =>
  fail(`the build failed: ${error.message}`),
);
