/** What passes between the daemon and the mail sender. Plain JSON. */

export interface Mail {
  readonly server: {
    /** As configured: what its certificate must name. */
    readonly host: string;
    readonly address: string;
    readonly port: number;
    readonly tls: boolean;
    /** In base 64. Trusted in place of the public authorities. */
    readonly certificate?: string;
    readonly user?: string;
    readonly password?: string;
  };
  /** The appliance's own, for EHLO. */
  readonly hostname: string;
  readonly from: string;
  readonly to: readonly string[];
  readonly time: number;
  readonly subject: string;
  readonly text: string;
}

/** The server's own words. */
export interface Receipt {
  readonly answer: string;
  /** One for each recipient that it refused while taking others. */
  readonly refusals: readonly string[];
}
