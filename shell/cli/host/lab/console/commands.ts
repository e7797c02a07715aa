/** What can be typed at the lab's console. */
import { setTimeout as sleep } from 'node:timers/promises';
import { column, table } from '../../../../../os/features/layout.ts';
import type { Example, Lab } from '../lab.ts';
import type { Host } from '../network/host.ts';
import type { Command } from '../network/program.ts';
import { CURL, connection } from '../probes.ts';
import { takeLease, usesDhcp, WEB_NAME, WEB_SERVER } from '../surroundings.ts';
import { BrowserDoor } from './browser-door.ts';
import type { Keyboard } from './keyboard.ts';
import { type Keys, runOnTerminal } from './terminal.ts';
import { explained } from './verdicts.ts';

export interface ConsoleCommand {
  readonly usage: string;
  readonly help: string;
  /** For Tab. */
  readonly choices?: readonly string[];
  /** `text` is all that followed the command's name, exactly as typed. */
  run(words: readonly string[], text: string): Promise<void>;
}

/** It has a door once `web` has been typed. */
interface Doorway {
  door?: BrowserDoor;
}

const SHOWS = ['sessions', 'filters', 'counters', 'log', 'status', 'ports', 'running-config'];
const LEASE_WAIT_MS = 5000;

function named<T>(kind: string, all: ReadonlyMap<string, T>, name: string | undefined): T {
  const found = all.get(name?.toLowerCase() ?? '');
  if (found) return found;
  const fault = name === undefined ? `Which ${kind}?` : `There is no ${kind} ${JSON.stringify(name)}.`;
  throw new Error(`${fault} Choose from: ${[...all.keys()].join(', ')}`);
}

async function addressesOf(host: Host): Promise<string> {
  const listing = await host.must('ip -4 -o address show scope global');
  return [...listing.matchAll(/inet (\S+)/g)].map(([, address]) => address).join(' ');
}

async function printMap(lab: Lab, example: Example): Promise<void> {
  const hosts = await Promise.all([...lab.hosts].map(async ([name, host]) => [name, await addressesOf(host)]));
  const cables = [...lab.cables].map(([name, { ends, plugged }]) => [
    name,
    `${ends.map(({ host }) => host.name).join(' to ')}${plugged ? '' : ', unplugged'}`,
  ]);
  const list = (rows: string[][], ...headings: string[]) =>
    table(
      rows,
      headings.map((heading, index) => column(heading, (row) => row[index])),
    ).join('\n');
  console.log(`${example.diagram}\n${list(hosts, 'Host', 'Addresses')}\n\n${list(cables, 'Cable', 'Joins')}`);
}

/** As a real PC does when its link returns. With no answer it goes on asking, and the console does not wait. */
async function reconnect(host: Host, doorway: Doorway): Promise<void> {
  if (!usesDhcp(host)) return;
  const leased = takeLease(host).finally(() => doorway.door?.dropConnections());
  const address = await Promise.race([leased.catch(() => undefined), sleep(LEASE_WAIT_MS)]);
  console.log(address ? `${host.name} is leased ${address}.` : `${host.name} is still asking for an address.`);
}

function cableCommand(lab: Lab, doorway: Doorway, deed: 'plug' | 'unplug', help: string): ConsoleCommand {
  return {
    usage: `${deed} [cable]`,
    help,
    choices: [...lab.cables.keys()],
    async run([name]) {
      const cable = named('cable', lab.cables, name);
      const wasPlugged = cable.plugged;
      await cable[deed]();
      console.log(`${name} is ${cable.plugged ? 'plugged in' : 'unplugged'}.`);
      if (cable.plugged && !wasPlugged) await Promise.all(cable.ends.map(({ host }) => reconnect(host, doorway)));
    },
  };
}

function webCommand(lab: Lab, doorway: Doorway): ConsoleCommand {
  return {
    usage: 'web [port]',
    help: "Let a browser on this machine open the appliance's pages, as the PC would.",
    async run([port = '0']) {
      if (!/^\d+$/.test(port) || Number(port) > 65535) throw new Error(`${JSON.stringify(port)} is not a port number.`);
      if (!doorway.door || port !== '0') {
        const opened = await BrowserDoor.open(named('host', lab.hosts, 'pc'), Number(port));
        doorway.door?.close();
        doorway.door = opened;
      }
      console.log(`Open ${doorway.door.url} in a browser on this machine. It works until the lab ends.`);
    },
  };
}

export function consoleCommands(lab: Lab, example: Example, keyboard: Keyboard): ConsoleCommand[] {
  const doorway: Doorway = {};
  const watched = (host: string | undefined, command: Command, keys: Keys = 'none') => {
    const found = named('host', lab.hosts, host);
    return explained(lab.boxes, () => runOnTerminal(keyboard, found, command, keys));
  };
  const onPc = (command: readonly string[], words: readonly string[], usual: string) =>
    watched('pc', [...command, ...(words.length > 0 ? words : [usual])]);
  const box = (name = 'ashlar') => named('appliance', lab.boxes, name);
  return [
    {
      usage: 'ping [target]',
      help: 'Ping from the PC.',
      run: (words) => onPc(['ping', '-n', '-c3', '-i0.2', '-W1'], words, WEB_SERVER),
    },
    {
      usage: 'fetch [url]',
      help: 'Fetch a web page from the PC.',
      run: (words) => onPc(CURL, words, `http://${WEB_NAME}/`),
    },
    {
      usage: 'dig [name]',
      help: 'Look up a name from the PC.',
      choices: [WEB_NAME, 'ashlar.internal'],
      run: (words) => onPc(['dig', '+time=2', '+tries=1', '+noall', '+comments', '+answer'], words, WEB_NAME),
    },
    {
      usage: 'traceroute [target]',
      help: 'Trace the path from the PC.',
      run: (words) => onPc(['traceroute', '-n', '-q1', '-N1', '-w1', '-m6'], words, WEB_SERVER),
    },
    {
      usage: 'connect [port] [address]',
      help: 'Try a TCP connection from the PC to the internet.',
      run: ([port = '445', address = WEB_SERVER]) => watched('pc', connection(address, port)),
    },
    {
      usage: 'knock [port] [address]',
      help: 'Try a TCP connection from the internet to the inside.',
      run: ([port = '25', address = example.frontDoor]) => watched('internet', connection(address, port)),
    },
    {
      usage: 'on [host] [command...]',
      help: 'Run any command on a host, or without one open its shell.',
      choices: [...lab.hosts.keys()],
      run([host], text) {
        const command = text.replace(/^\S*\s*/, '');
        return command ? watched(host, command, 'new') : watched(host, ['bash', '--norc'], 'all');
      },
    },
    {
      usage: 'shell [appliance]',
      help: "Open the appliance's shell. There, ? lists what can be typed.",
      choices: [...lab.boxes.keys()],
      run: ([name]) => runOnTerminal(keyboard, box(name).host, box(name).command('shell'), 'all'),
    },
    {
      usage: 'show [what...]',
      help: 'Run one show command on the appliance, such as: show sessions',
      choices: SHOWS,
      run: (_, text) => runOnTerminal(keyboard, box().host, box().command('exec', `show ${text || 'status'}`), 'none'),
    },
    webCommand(lab, doorway),
    {
      usage: 'trace [packet...]',
      help: 'Ask the appliance what it would do with a packet, and why.',
      run(_, text) {
        const packet = text || `from wan tcp ${WEB_SERVER} ${example.frontDoor} 25`;
        return runOnTerminal(keyboard, box().host, box().command('exec', `trace ${packet}`), 'none');
      },
    },
    cableCommand(lab, doorway, 'unplug', 'Pull a cable out.'),
    cableCommand(lab, doorway, 'plug', 'Put it back.'),
    { usage: 'map', help: 'Show the hosts, their addresses and the cables.', run: () => printMap(lab, example) },
  ];
}
