// The real web server, on loopback, in front of an in-memory box.
//
//   const web = await TestWeb.start({ config: FACTORY });    // takes TestBox's options; web.box is the box
//   const page = await web.get('/filter');                   // { status, headers, text, json }; follows no redirect
//   await web.post('/login', { user: 'admin', password });   // a form; cookies are kept
//   const other = web.client({ from: '127.0.0.2' });         // another browser, on another host
//   const tab = await web.open('/', { viewport: { width: 390, height: 800 } });   // a Playwright page, in Chromium
//   await web.close();
//
// For a real appliance, see `chromiumOn` in chromium.ts.
import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import { createServer } from 'node:net';
import { Duplex, PassThrough } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import { systemClock } from '../../os/runtime/system-clock.ts';
import { DAEMON_LIMITS, Link } from '../../os/services/link.ts';
import { NETWORK_CALLERS, serveGate } from '../../shell/gate/server.ts';
import { Site } from '../../shell/web/server/site.ts';
import { launchChromium } from './chromium.ts';
import { TestBox } from './daemon.ts';

/** A client that connects from this address is on the WAN. All others are on the LAN. */
export const WAN_HOST = '127.0.0.200';

/** A browser without a screen: it keeps cookies, and says where its forms come from. */
export class WebClient {
  readonly cookies = new Map();
  readonly url: string;
  readonly #options;

  constructor(url, options = {}) {
    this.url = url;
    this.#options = options;
  }

  /** A header that is given as undefined is left out. `json` is sent as such. */
  async request(method, path, { headers = {}, json = undefined, body = JSON.stringify(json) } = {}) {
    const all = {
      accept: path.startsWith('/api') ? '*/*' : 'text/html',
      cookie: [...this.cookies].map((pair) => pair.join('=')).join('; ') || undefined,
      origin: method === 'GET' ? undefined : this.url,
      'content-type': json === undefined ? undefined : 'application/json',
      ...this.#options.headers,
      ...headers,
    };
    const request = (this.url.startsWith('https') ? https : http).request(this.url, {
      method,
      path,
      headers: Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined)),
      localAddress: this.#options.from,
      agent: this.#options.agent ?? false,
      rejectUnauthorized: false,
    });
    const [response] = await once(request.on('error', () => {}).end(body), 'response');
    const bytes = Buffer.concat(await response.toArray());
    for (const cookie of response.headers['set-cookie'] ?? []) {
      const [, name, value] = /^(.*?)=([^;]*)/.exec(cookie);
      if (value) this.cookies.set(name, value);
      else this.cookies.delete(name);
    }
    const text = String(response.headers['content-encoding'] === 'gzip' ? gunzipSync(bytes) : bytes);
    const isJson = text && response.headers['content-type']?.startsWith('application/json');
    return { status: response.statusCode, headers: response.headers, bytes, text, json: isJson && JSON.parse(text) };
  }

  get(path, headers = {}) {
    return this.request('GET', path, { headers });
  }

  /** `fields` is whatever URLSearchParams takes, or a FormData, which goes as multipart. */
  async post(path, fields = {}, headers = {}) {
    const encoded = new Response(fields instanceof FormData ? fields : new URLSearchParams(fields));
    const type = { 'content-type': encoded.headers.get('content-type') };
    const body = Buffer.from(await encoded.arrayBuffer());
    return this.request('POST', path, { headers: { ...type, ...headers }, body });
  }
}

function linkTo(box) {
  const [there, back] = [new PassThrough(), new PassThrough()];
  const end = (readable, writable) => Duplex.from({ readable, writable });
  const daemon = new Link(end(there, back), DAEMON_LIMITS);
  daemon.handle(box.services.options.handlers ?? {});
  const gate = {
    // A failure waits on the box's clock.
    login(origin, credentials, screen) {
      const login = box.daemon.gate.login(origin, credentials, screen);
      return credentials.kind === 'none' ? login : box.waitOut(login);
    },
  };
  serveGate(daemon, gate, NETWORK_CALLERS);
  return new Link(end(back, there));
}

/** Its timers keep no test's process alive. */
function unreferencedClock() {
  const after = (ms, action) => {
    const timer = setTimeout(action, ms).unref();
    return () => clearTimeout(timer);
  };
  return { ...systemClock(), after };
}

/** The site, and its first client. */
export class TestWeb extends WebClient {
  box: TestBox;
  secureUrl: string;
  /** What Chromium's pages have thrown, and what the content security policy has refused them. */
  readonly complaints = [];
  #servers;
  #sockets;
  #chromium;

  /** `pages` stands in for the appliance's own. `clock` times the server's connections and logins. */
  static async start({ pages = undefined, clock = unreferencedClock(), box: given = undefined, ...options } = {}) {
    const box = given ?? (await TestBox.start(options));
    const log = (text, kind) => {
      if (!pages && text.includes('internal fault')) console.error(text);
      box.services.options.log(text, kind);
    };
    const sites = new WeakMap();
    // A restarted box has a new services process.
    const siteNow = () => {
      if (!sites.has(box.daemon)) sites.set(box.daemon, new Site({ link: linkTo(box), log, clock, pages }));
      return sites.get(box.daemon);
    };
    const sockets = new Set();
    const listen = async (way) => {
      const server = createServer({ pauseOnConnect: true, noDelay: true }, (socket) => {
        const settings = () => box.services.settings.services[way];
        sockets.add(socket.on('error', () => {}));
        const { remoteAddress: address, remotePort: port } = socket;
        if (!settings() || !address) return void socket.destroy();
        const side = address === WAN_HOST ? 'wan' : 'lan';
        // To the box, 127.0.0.1 is a PC beside its stealth address.
        const inside = address === '127.0.0.1' ? '192.0.2.2' : address.replace(/^127\.0\./, '10.0.');
        siteNow().accept(socket, { way, side, address: inside, port, localPort: settings().port }, settings);
      });
      await once(server.listen(0, '127.0.0.1').unref(), 'listening');
      return { server, url: `${way}://127.0.0.1:${server.address().port}` };
    };
    const [plain, secure] = await Promise.all([listen('http'), listen('https')]);
    const web = Object.assign(new TestWeb(plain.url), { box, secureUrl: secure.url });
    web.#servers = [plain.server, secure.server];
    web.#sockets = sockets;
    return web;
  }

  /** Takes `from` (an address in 127.0.0.0/16), `secure`, `agent`, and `headers` for every request. */
  client(options = {}) {
    return new WebClient(options.secure ? this.secureUrl : this.url, options);
  }

  /** A page in a browser context of its own, with Playwright's options for one. */
  async open(path = '/', options = {}) {
    this.#chromium ??= launchChromium();
    const page = await (await this.#chromium).newPage({ baseURL: this.url, ignoreHTTPSErrors: true, ...options });
    page.on('pageerror', (error) => this.complaints.push(error.message));
    page.on('console', (line) => /Content.Security.Policy/i.test(line.text()) && this.complaints.push(line.text()));
    await page.goto(path);
    return page;
  }

  async close() {
    await (await this.#chromium)?.close();
    for (const server of this.#servers) server.close();
    for (const socket of this.#sockets) socket.destroy();
    await this.box.daemon.stop();
  }
}

/** Runs `use` with a site of its own, which is gone afterwards whatever happens. */
export async function withWeb(options, use) {
  const web = await TestWeb.start(options);
  try {
    return await use(web);
  } finally {
    await web.close();
  }
}
