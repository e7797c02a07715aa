/** The part of vorpal that the console uses. */
declare module 'vorpal' {
  interface Command {
    autocomplete(words: readonly string[]): this;
    action(run: (args: { readonly typed: string }) => Promise<void>): this;
    remove(): this;
  }

  export default class Vorpal {
    readonly session: { history(line: string): void };
    readonly ui: { input(replacement?: string): string };
    command(usage: string, description: string): Command;
    find(name: string): Command | undefined;
    delimiter(prompt: string): this;
    sigint(handle: () => void): this;
    on(event: 'client_prompt_submit', listener: (line: string) => void): this;
    show(): this;
    exec(line: string, ...rest: [done: () => void] | [args: object, done: () => void]): void;
  }
}
