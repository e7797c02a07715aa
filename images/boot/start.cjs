// Runs dist/appliance.cjs from its bytecode. The image's build writes that, with --compile.
const { readFileSync, writeFileSync } = require('node:fs');
const { createRequire } = require('node:module');
const { join } = require('node:path');
const { Script } = require('node:vm');

const [filename, bytecode] = [join(__dirname, '../dist/appliance.cjs'), join(__dirname, 'appliance.bytecode')];
const source = `(function (require, __filename) {${readFileSync(filename, 'utf8').replace('#!', '//')}\n})`;

function compile() {
  const { setFlagsFromString } = require('node:v8');
  // V8 would leave each function until its first call. It takes bytecode only under the flags that it was saved with.
  setFlagsFromString('--no-lazy');
  const script = new Script(source, { filename });
  setFlagsFromString('--lazy');
  writeFileSync(bytecode, script.createCachedData());
}

function run() {
  const script = new Script(source, { filename, cachedData: readFileSync(bytecode) });
  if (script.cachedDataRejected) console.error('ashlar: Node has refused the bytecode, so this start is slower');
  script.runInThisContext()(createRequire(filename), filename);
}

if (process.argv[2] === '--compile') compile();
else run();
