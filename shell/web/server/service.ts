/** The HTTP and HTTPS services. Only the listening sockets exist until somebody connects. */
import type { Clock } from '../../../os/features/clock.ts';
import type { StartService, WebSettings } from '../../../os/services/service.ts';
import { PortListener } from '../../gate/port-listener.ts';
import type { Site } from './site.ts';

/** Both services share it, and with it their limits. */
let site: Promise<Site> | undefined;

export function startWeb(way: 'http' | 'https', clock: Clock): StartService<WebSettings> {
  return (context) =>
    new PortListener<WebSettings>(way, { pauseOnConnect: true }, async (socket, origin, settings) => {
      try {
        site ??= import('./site.ts').then(({ Site }) => new Site({ ...context, clock }));
        (await site).accept(socket, origin, settings);
      } catch (error) {
        socket.destroy();
        context.log(`The ${way} service cannot answer: ${error}`, 'event');
      }
    });
}
