// `npm run test:install`: installs the last commit with npm itself, in each way that docs/install.md gives.
// It needs the registry, and takes minutes.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { PACKAGE_ROOT } from '../support/namespaces.ts';
import { assertWorks, OFFLINE_COMMANDS, offlineUserOf, openFolder } from './offline.ts';

const work = openFolder();
const clone = join(work, 'clone');
/** `npm run` leaves its own settings, and the checkout's programs, in the environment. */
const usersEnvironment = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('npm_'))),
  PATH: process.env.PATH.replace(/[^:]*node_modules[^:]*:/g, ''),
};

function run([program, ...args], { cwd = work, env = {} } = {}) {
  const options = { cwd, env: { ...usersEnvironment, ...env }, encoding: 'utf8' };
  const { status, stdout, stderr } = spawnSync(program, args, options);
  assert.is(status, 0, `${program} ${args.join(' ')}\n${(stdout + stderr).slice(-3000)}`);
}

function withoutCompilers() {
  const folder = join(work, 'no-compilers');
  mkdirSync(folder);
  for (const name of ['cc', 'c++', 'gcc', 'g++', 'clang', 'make']) {
    writeFileSync(join(folder, name), '#!/bin/sh\nexit 127\n', { mode: 0o755 });
  }
  return { PATH: `${folder}:${usersEnvironment.PATH}` };
}

function install(words, env = {}) {
  const prefix = openFolder();
  run(['npm', 'install', '--global', '--prefix', prefix, '--prefer-offline', ...words], { env });
  const installed = join(prefix, 'lib/node_modules/ashlar');
  for (const name of ['esbuild', 'typescript', 'hono', 'ssh2', 'vorpal']) {
    assert.not(existsSync(join(installed, 'node_modules', name)), `${name} is installed`);
  }
  return { installed, ashlar: join(prefix, 'bin/ashlar') };
}

let tarball: string;

test('a fresh clone packs', () => {
  run(['git', 'clone', '--quiet', PACKAGE_ROOT, clone]);
  run(['npm', 'pack', '--prefer-offline', '--pack-destination', work], { cwd: clone });
  tarball = join(
    work,
    readdirSync(work).find((name) => name.endsWith('.tgz')),
  );
});

test('the packed form installs with no compiler, and its lab passes', () => {
  const env = withoutCompilers();
  run([install([tarball], env).ashlar, 'lab', '--check'], { env });
});

test('with install scripts off, the commands that read files work', () => {
  const ashlar = offlineUserOf(install(['--ignore-scripts', tarball]).installed);
  for (const command of OFFLINE_COMMANDS) assertWorks(ashlar, command);
});

test('it installs from a git URL, and its lab passes', () => {
  const folder = openFolder();
  run(['npm', 'pack', '--prefer-offline', `git+file://${clone}`], { cwd: folder });
  run([install([join(folder, readdirSync(folder)[0])]).ashlar, 'lab', '--check']);
});

test.run();
