// The packed form, outside the checkout, with only what npm would install beside it. It needs no network:
// `npm run test:install` does the same with npm itself.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import pty from 'node-pty';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { PACKAGE_ROOT } from '../support/namespaces.ts';
import { Transcript } from '../support/transcript.ts';
import { assertWorks, OFFLINE_COMMANDS, offlineUserOf, openFolder } from './offline.ts';

const read = (...path) => readFileSync(join(...path), 'utf8');
const manifest = JSON.parse(read(PACKAGE_ROOT, 'package.json'));
const required = Object.entries(JSON.parse(read(PACKAGE_ROOT, 'package-lock.json')).packages).filter(
  ([path, { dev, optional, devOptional }]) => path !== '' && !dev && !optional && !devOptional,
);

/** Some versions of npm run `prepare` despite --ignore-scripts, which would rebuild dist/ under the other tests. */
function install() {
  const [stage, folder] = [openFolder(), openFolder()];
  for (const name of [...manifest.files.filter((name) => !name.startsWith('!')), 'LICENSE', '.gitignore']) {
    cpSync(join(PACKAGE_ROOT, name), join(stage, name), { recursive: true });
  }
  writeFileSync(join(stage, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  execFileSync('npm', ['pack', '--offline', '--silent', '--pack-destination', folder], { cwd: stage });
  execFileSync('tar', ['xf', `ashlar-${manifest.version}.tgz`], { cwd: folder });
  for (const [path] of required) cpSync(join(PACKAGE_ROOT, path), join(folder, path), { recursive: true });
  return join(folder, 'package');
}

const installed = install();
const ASHLAR = join(installed, manifest.bin.ashlar);
const offline = offlineUserOf(installed);

test('users get the packages that dist/ imports, and no others', () => {
  const bundles = readdirSync(join(installed, 'dist')).filter((name) => name.endsWith('.js') && name !== 'services.js');
  const imports = /(?:^import .*|^} from |\bimport\()"((?:@[\w-]+\/)?[\w:-]+)[^"]*"/gm;
  const imported = bundles.flatMap((name) =>
    [...read(installed, 'dist', name).matchAll(imports)].map(([, one]) => one),
  );
  assert.equal(
    [...new Set(imported.filter((name) => !isBuiltin(name)))].sort(),
    Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }).sort(),
  );
});

test('nothing that users must have compiles at install', () => {
  const withScripts = required.filter(([, { hasInstallScript }]) => hasInstallScript).map(([path]) => path);
  assert.equal(withScripts, ['node_modules/@serialport/bindings-cpp']);
  assert.ok(existsSync(join(installed, '..', withScripts[0], 'prebuilds/linux-x64')));
});

test('bundled packages bring their licences', () => {
  assert.match(read(installed, 'dist/services.licences.txt'), /^==> ssh2 \S+\n\nCopyright/m);
});

for (const command of OFFLINE_COMMANDS) {
  test(`${command[0]} needs neither root nor native code`, () => assertWorks(offline, command));
}

test('the lab passes its checks', () => {
  const { status, stdout, stderr } = spawnSync(ASHLAR, ['lab', '--check'], { cwd: '/', encoding: 'utf8' });
  assert.is(status, 0, stdout + stderr);
});

test("without node-pty, the lab's hosts still get terminals", async () => {
  const terminal = pty.spawn(ASHLAR, ['lab'], { cwd: '/', cols: 97, rows: 31 });
  const ended = new Promise((resolve) => terminal.onExit(resolve));
  const screen = new Transcript(terminal);
  try {
    await screen.expect('lab>');
    terminal.write(`on pc sh -c 'stty size; echo "it'"'"'s $((6 * 7))"'\r`);
    await screen.expect(/31 97\s+it's 42/);
    await screen.expect('lab>');
    terminal.write('shell\r');
    await screen.expect('ashlar#');
    terminal.write('exit\r');
    await screen.expect('lab>');
  } finally {
    terminal.kill('SIGTERM');
    await ended;
  }
});

test('native code that does not fit the machine is named, with what to do', () => {
  const run = () => spawnSync(ASHLAR, ['run', '--state', join(openFolder(), 'state')], { encoding: 'utf8' }).stderr;
  const addons = readdirSync(join(installed, 'dist')).filter((name) => name.endsWith('.node'));
  for (const name of addons) writeFileSync(join(installed, 'dist', name), 'of another processor'.repeat(9));
  assert.match(run(), /^ashlar: \w+\.node cannot be loaded\. .*another processor.*Install Ashlar from git/);
  for (const name of addons) rmSync(join(installed, 'dist', name));
  assert.match(run(), /It was not built/);
});

test.run();
