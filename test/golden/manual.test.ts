// Holds README.md and docs/ to the real code. The words after a fence's backquotes say how its block is checked:
//
//   config [NAME.cfg]   A file, with no error or warning from "ashlar check". Named, the page's later blocks can read it
//   config on START     Lines to paste after "configure terminal". They must commit, with no warning unless "warns" follows
//   session [on START]  A dialogue with the shell. Prompts and output are compared; "by ssh" logs in as from the LAN
//   console             "$ " lines are run, with the built ashlar, and their output is compared
//   sh                  Only read: its syntax, and its npm scripts and ashlar arguments
//   sh api              Also run, against the web server of a factory box, with admin's token in $TOKEN
//   lab, python         Run in test/lab, on real packets
//   json                Parsed
//   text                Diagrams, syntax and figures. It may hold no configuration or dialogue
//   yaml, ts, js, c     Not checked
//
// START is "factory" (the default), the name of a worked example, or "above" for the box as the page's last block left it.
// In output, "..." stands for any text.
import { execFile } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { describeFileProblem, readConfiguration } from '../../os/config/reader.ts';
import { proved, warnedOf } from '../../os/features/analysis/file-problems.ts';
import { SCHEMA } from '../../os/features/features.ts';
import { findSubcommand, readArguments } from '../../shell/cli/host/arguments.ts';
import { SUBCOMMANDS } from '../../shell/cli/host/subcommands.ts';
import { SSH, TestBox } from '../support/daemon.ts';
import { exchangesOf, isShownBy, PAGES, ROOT, readPage } from '../support/manual.ts';
import { scratchFolder } from '../support/scratch.ts';
import { TestWeb } from '../support/web.ts';

const PROMPT = /^[\w.-]+(\(config[\w-]*\))?[#>]( |$)/;
const textOf = (path) => readFileSync(new URL(path, ROOT), 'utf8');
const { scripts } = JSON.parse(textOf('package.json'));

async function bash(words, options) {
  const { stdout, stderr } = await promisify(execFile)('bash', words, { timeout: 120_000, ...options });
  return stdout + stderr;
}

function compare(typed, shown, printed) {
  if (!isShownBy(shown, printed)) throw new Error(`${JSON.stringify(typed)} printed:\n${printed}`);
}

function checkScriptNames(text) {
  for (const [, name] of text.matchAll(/\bnpm run ([a-z][\w:-]*)/g)) assert.ok(scripts[name], `no script "${name}"`);
}

function checkAshlarCalls(script) {
  const calls = script
    .replace(/(^| )#.*|\\\n/gm, '')
    .matchAll(/(?:^|[|;&(] *|sudo |npx )ashlar((?: +(?:'.*?'|".*?"|[^\s|;&<>()]+))+)/gm);
  for (const [, call] of calls) {
    const [name, ...words] = call.match(/'.*?'|".*?"|\S+/g);
    if (!name.startsWith('--')) readArguments(findSubcommand(SUBCOMMANDS, name), words);
  }
}

/** Follows one page from the top, as a reader would. */
class Reader {
  folder = scratchFolder();
  box;
  login;

  async #begin(words) {
    const start = words.find((word) => !['on', 'by', 'ssh'].includes(word)) ?? 'factory';
    if (start === 'above') return;
    await this.leave();
    const config = textOf(start === 'factory' ? 'etc/factory.cfg' : `etc/examples/${start}.cfg`);
    this.box = await TestBox.start({ config });
    this.login = words.includes('ssh') ? await this.box.connect(SSH) : this.box;
    this.login.interactive = true;
    this.prompt = this.login.conversation.standing.prompt;
  }

  async leave() {
    await this.box?.daemon.stop();
    this.box = undefined;
  }

  async config({ words, body }) {
    if (words[0] === 'on') {
      await this.#begin(words);
      compare(
        'end',
        words.includes('warns') ? ['% Warning: ...'] : [],
        await this.login.configure(...body.trimEnd().split('\n')),
      );
      this.prompt = (await this.login.conversation.run('')).prompt;
      return;
    }
    const { problems } = await readConfiguration(SCHEMA, body).then(warnedOf).then(proved);
    compare('ashlar check', [], problems.map(describeFileProblem).join('\n'));
    if (words[0]) writeFileSync(join(this.folder, words[0]), body);
  }

  async session({ words, body }) {
    await this.#begin(words);
    const { login } = this;
    for (const { prompt, typed, shown } of exchangesOf(body, PROMPT)) {
      assert.is(prompt, this.prompt.trimEnd(), `the prompt before ${JSON.stringify(typed)} is ${this.prompt}`);
      const unread = [...shown];
      login.ask = async (question) => {
        const at = unread.findIndex((line) => line.startsWith(question.trimEnd()));
        const answer = at < 0 ? undefined : unread.splice(at, 1)[0].slice(question.length);
        login.output += `${question}${answer ?? ''}\n`;
        return answer;
      };
      login.output = '';
      this.prompt = (await this.box.waitOut(login.conversation.run(typed))).prompt;
      compare(typed, shown, login.output);
    }
  }

  async console({ body }) {
    const env = { ...process.env, NODE: process.execPath, ASHLAR: fileURLToPath(new URL('dist/ashlar.js', ROOT)) };
    for (const { typed, shown } of exchangesOf(body, /^\$ /)) {
      const script = `ashlar() { "$NODE" "$ASHLAR" "$@"; }; exec 2>&1; ${typed}\ntrue`;
      compare(typed, shown, await bash(['-c', script], { cwd: this.folder, env }));
    }
  }

  async sh({ words, body }) {
    await bash(['-n', '-c', body]);
    checkScriptNames(body);
    checkAshlarCalls(body);
    if (words[0] === 'api') await this.#callApi(body);
  }

  async #callApi(body) {
    await this.#begin([]);
    await this.login.configure('user admin', 'password correct horse');
    const { token } = JSON.parse(await this.login.exec('token create manual user admin | json'));
    const web = await TestWeb.start({ box: this.box });
    const script = body.replaceAll('http://ashlar.internal', web.url);
    const env = { PATH: process.env.PATH, TOKEN: token };
    await bash(['-e', '-c', script], { cwd: this.folder, env }).catch(({ stdout, stderr }) =>
      assert.unreachable(stdout.slice(-500) + stderr),
    );
  }

  async text({ body }) {
    assert.not.ok(/^([\w-]+(\(config[\w-]*\))?#|lab>|\$) /m.test(body), 'it is a dialogue');
    assert.not.ok((await readConfiguration(SCHEMA, body)).configuration, 'it is a configuration');
  }

  json = ({ body }) => JSON.parse(body);

  async read(block) {
    if (['lab', 'python', 'yaml', 'ts', 'js', 'c'].includes(block.kind)) return;
    if (!['config', 'session', 'console', 'sh', 'text', 'json'].includes(block.kind))
      throw new Error('its fence needs a marker: see the head of test/golden/manual.test.ts');
    await this[block.kind](block);
  }
}

async function faultyBlocks({ blocks }) {
  const reader = new Reader();
  const faults = [];
  for (const block of blocks)
    await reader.read(block).catch(({ message }) => faults.push(`${block.place}: ${message}`));
  await reader.leave();
  return faults;
}

function deadLinks({ path, links, anchors }) {
  return links.filter((link) => {
    if (/^[a-z]+:/.test(link)) return false;
    const [file, anchor] = link.split('#');
    const target = new URL(file, new URL(path, ROOT));
    if (!existsSync(target)) return true;
    return anchor && !(file ? readPage(target.href).anchors : anchors).includes(anchor);
  });
}

function missingFiles({ prose }) {
  const paths = [...prose.matchAll(/`((?:os|shell|drivers|images|test|etc)\/[a-z0-9./-]*)`/g)].map((found) => found[1]);
  return paths.filter((path) => !existsSync(new URL(path, ROOT)));
}

for (const page of PAGES) {
  test(`${page.path}: its examples work, and its links lead somewhere`, async () => {
    const faults = [
      ...(await faultyBlocks(page)),
      ...[...deadLinks(page), ...missingFiles(page)].map((name) => `leads nowhere: ${name}`),
    ];
    assert.ok(faults.length === 0, `\n${faults.join('\n')}\n`);
    checkScriptNames(page.prose);
  });
}

test('README.md leads to every page', () => {
  const [readme, ...others] = PAGES;
  assert.equal(
    others.map(({ path }) => path).filter((path) => !readme.links.includes(path)),
    [],
  );
});

test('a wrong example, a bare fence and a dead link are each found', async () => {
  const wrong = [
    ['', 'hostname office'],
    ['text', 'hostname office'],
    ['config', 'filter mail\n action alow'],
    ['config on factory', 'filter late\n from lan\n to wan\n action drop'],
    ['session', 'ashlar# show version\nAshlar, Version none\n...'],
    ['session', 'office# write\n[OK]'],
    ['sh', 'ashlar exec "show status"'],
    ['sh', 'npm run nothing'],
  ];
  const fences = wrong.map(([marker, body]) => `\`\`\`${marker}\n${body}\n\`\`\`\n`).join('');
  const page = readPage('docs/lab.md', `# Top\n[a](#top) [b](#end) [c](none.md) [d](nat.md#none)\n${fences}`);
  assert.is((await faultyBlocks(page)).length, wrong.length);
  assert.equal(deadLinks(page), ['#end', 'none.md', 'nat.md#none']);
});

test.run();
