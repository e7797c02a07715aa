/** The ports as they were last read. Reading them starts a program, which is too much for lights that are watched. */
import type { DataplaneEvent, PortReport } from '../dataplane.ts';
import { runningPart } from '../running.ts';

/** For a change that comes with no event, such as a NIC that is plugged in with no cable. */
const KEPT_MS = 60_000;

export const knownPorts = runningPart((context) => {
  const { clock } = context;
  let known: { readonly at: number; readonly ports: Promise<PortReport[]> } | undefined;
  const forget = () => {
    known = undefined;
  };
  return {
    event: ({ kind }: DataplaneEvent) => (kind === 'link' ? forget() : undefined),
    configurationChanged: forget,
    read(): Promise<PortReport[]> {
      if (known && clock.uptime() - known.at < KEPT_MS) return known.ports;
      known = { at: clock.uptime(), ports: context.dataplane.ports() };
      known.ports.catch(forget);
      return known.ports;
    },
  };
});
