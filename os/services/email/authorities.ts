/** Whose word is taken for the name of a mail server. */
import tls from 'node:tls';

/** Keys of its intermediate authorities were stolen, and Node up to 26.10 at least has its roots. */
const DISTRUSTED = 'eMudhra';

/** A Node before 22.15 cannot say what it trusts, which may be more than it was built with. */
function nodesOwn(): readonly string[] {
  return (tls as { getCACertificates?(): string[] }).getCACertificates?.() ?? [];
}

/** For TLS's `ca`, in PEM. Nothing where Node's own will do. */
export function trustedAuthorities(known = nodesOwn()): string[] | undefined {
  const kept = known.filter((pem) => !Buffer.from(pem.replace(/-----.*?-----/g, ''), 'base64').includes(DISTRUSTED));
  return kept.length < known.length ? kept : undefined;
}
