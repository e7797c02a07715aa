/** The server's answers, and where each is sent (RFC 2131 sections 4.1 and 4.3). */
import type { DhcpDatagram } from '../../engine/reports.ts';
import { formatIpv4, type Ipv4, LAST_IPV4, lastAddressOf, maskOf } from '../../wire/address.ts';
import { read16 } from '../../wire/bytes.ts';
import { DHCP_CLIENT_PORT, DHCP_SERVER_PORT, IPV4_BYTES, UDP_BYTES } from '../../wire/numbers.ts';
import { type Message, OPTION, type OptionList, optionsOf, SAFE_MESSAGE_BYTES, writeMessage } from './message.ts';
import type { Pool } from './pools.ts';

/** A client's message, and how it came. */
export interface Request {
  readonly message: Message;
  readonly datagram: DhcpDatagram;
}

export type Reply =
  /** An answer to `inform` grants nothing. */
  | { readonly type: 'offer' | 'ack'; readonly grant?: { readonly address: Ipv4; readonly seconds: number } }
  | { readonly type: 'nak'; readonly reason: string };

const LARGEST_PACKET = 1500;

/** The mask comes before the routers (RFC 2132 section 3.3), and the rest in the order asked for (section 9.8). */
function settingsFor({ options }: Message, { address, bits, settings }: Pool): OptionList {
  const wanted = [...(options.get(OPTION.wanted) ?? [])];
  const usual: OptionList = [
    [OPTION.routers, settings.gateway],
    [OPTION.dnsServers, settings.dnsServers],
    [OPTION.domain, settings.domain],
    [OPTION.ntpServers, settings.ntpServers],
    [OPTION.timeServers, settings.timeServers],
    [OPTION.logServers, settings.logServers],
  ];
  const onRequest: OptionList = [
    [OPTION.broadcastAddress, bits > 30 ? undefined : lastAddressOf(address, bits)],
    [OPTION.bootServer, settings.bootServer === undefined ? undefined : formatIpv4(settings.bootServer)],
    [OPTION.bootFile, settings.bootFile],
  ];
  const asked = wanted.flatMap((code) => [...usual, ...onRequest].filter(([given]) => given === code));
  return [[OPTION.mask, maskOf(bits)], ...asked, ...usual];
}

function timesOf(seconds: number): OptionList {
  return [
    [OPTION.leaseTime, seconds],
    [OPTION.renewalTime, Math.floor(seconds / 2)],
    [OPTION.rebindingTime, Math.floor(seconds * 0.875)],
  ];
}

function messageOf(asked: Message, pool: Pool, reply: Reply): Message {
  const { transaction, mac, relay, wantsBroadcast } = asked;
  const common = { type: reply.type, transaction, mac, relay };
  const withOptions = (options: OptionList) =>
    optionsOf([
      [OPTION.serverId, pool.address],
      // The identifier goes back as it came (RFC 6842 section 3), and so does a relay's note (RFC 3046 section 2.2).
      [OPTION.clientId, asked.options.get(OPTION.clientId)],
      ...options,
      [OPTION.relayInformation, asked.options.get(OPTION.relayInformation)],
    ]);
  if (reply.type === 'nak') {
    const options = withOptions([[OPTION.text, reply.reason]]);
    return { ...common, wantsBroadcast: wantsBroadcast || relay !== undefined, options };
  }
  return {
    ...common,
    wantsBroadcast,
    clientAddress: reply.type === 'ack' ? asked.clientAddress : undefined,
    yourAddress: reply.grant?.address,
    bootServer: pool.settings.bootServer,
    bootFile: pool.settings.bootFile,
    options: withOptions([...(reply.grant ? timesOf(reply.grant.seconds) : []), ...settingsFor(asked, pool)]),
  };
}

function largestFor({ options }: Message): number {
  const stated = options.get(OPTION.largestMessage);
  const packetBytes = Math.min(stated?.length === 2 ? read16(stated, 0) : 0, LARGEST_PACKET);
  return Math.max(packetBytes - IPV4_BYTES - UDP_BYTES, SAFE_MESSAGE_BYTES);
}

function destinationOf({ message, datagram }: Request, answer: Message) {
  if (message.relay !== undefined) return { target: message.relay, targetPort: DHCP_SERVER_PORT, mac: datagram.mac };
  const targetPort = DHCP_CLIENT_PORT;
  if (answer.type !== 'nak' && message.clientAddress !== undefined) {
    return { target: message.clientAddress, targetPort, mac: datagram.mac };
  }
  // A wireless bridge passes a request on from its own MAC, and would not pass back a frame sent to the client's.
  const canUnicast = !message.wantsBroadcast && datagram.mac === message.mac;
  if (answer.yourAddress !== undefined && canUnicast)
    return { target: answer.yourAddress, targetPort, mac: message.mac };
  return { target: LAST_IPV4, targetPort };
}

export function replyTo(request: Request, pool: Pool, reply: Reply): DhcpDatagram {
  const answer = messageOf(request.message, pool, reply);
  return {
    side: request.datagram.side,
    source: pool.address,
    sourcePort: DHCP_SERVER_PORT,
    ...destinationOf(request, answer),
    payload: writeMessage(answer, largestFor(request.message)),
  };
}
