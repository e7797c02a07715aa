declare module 'ssh2/lib/protocol/handlers.js' {
  /** By the number of the message. */
  const handlers: ((protocol: unknown, payload: Buffer) => unknown)[];
  export default handlers;
}
