// A UDP stream that never pauses and never changes its port. Each answer tells it the address that the server saw.
import { WEB_SERVER } from '../../../shell/cli/host/lab/surroundings.ts';
import { until } from '../../support/namespaces.ts';

const PORT = 7000;

const SERVER = `
import socket
link = socket.socket(type=socket.SOCK_DGRAM)
link.bind(('${WEB_SERVER}', ${PORT}))
while True:
    _, caller = link.recvfrom(100)
    link.sendto(caller[0].encode(), caller)
`;

/** Twenty packets a second, for five minutes at most. */
const CLIENT = `
import select, socket, time
link = socket.socket(type=socket.SOCK_DGRAM)
for _ in range(6000):
    link.sendto(b'?', ('${WEB_SERVER}', ${PORT}))
    time.sleep(0.05)
    while select.select([link], [], [], 0)[0]:
        print(link.recv(100).decode(), flush=True)
`;

export async function startStream(sender, internet) {
  await internet.serve('udp', PORT, ['python3', '-c', SERVER]);
  const client = sender.start(['python3', '-c', CLIENT]);
  const seen = () => client.stdout.split('\n').slice(0, -1);
  return {
    /** Every address that it has been seen at, in order. */
    addresses: () => seen().filter((address, at, all) => address !== all[at - 1]),
    /** Waits for five more answers, all of which name this address. */
    flowsAs(address) {
      const earlier = seen().length;
      const flows = () =>
        seen().length >= earlier + 5 &&
        seen()
          .slice(-5)
          .every((one) => one === address);
      return until(`the stream to be seen at ${address}`, flows);
    },
  };
}
