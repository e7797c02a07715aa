/** Tells the HTTP and HTTPS services how to listen. */
import { runningPart } from '../running.ts';
import { services } from '../system/declarations.ts';
import { ownNames } from './declarations.ts';

export const serving = runningPart((context) => ({
  services() {
    const configuration = context.configuration();
    const port = configuration.get(services.http);
    return { http: port === false ? undefined : { port, names: ownNames(configuration) } };
  },
}));
