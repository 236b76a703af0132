// The authorities whose certificates are accepted from web servers and proxies.
import { readFileSync } from 'node:fs';
import tls, { type SecureContext } from 'node:tls';
import { attempt } from '@quorate/core';

let cached: { path: string; context: SecureContext } | undefined;

/** As in OpenSSL, a variable that names no readable file adds nothing. */
function certificatesIn(path: string | undefined): string[] {
  return (path && attempt(() => [readFileSync(path, 'utf8')])) || [];
}

function trustedByNode(): string[] {
  // Node 20 lacks this function.
  const { getCACertificates } = tls as { getCACertificates?: () => string[] };
  const { NODE_EXTRA_CA_CERTS } = process.env;
  return getCACertificates?.() ?? [...tls.rootCertificates, ...certificatesIn(NODE_EXTRA_CA_CERTS)];
}

/** Node reads NODE_EXTRA_CA_CERTS by itself, but not SSL_CERT_FILE, which most other tools take. */
export function trustedAuthorities(): { secureContext?: SecureContext } {
  const path = process.env.SSL_CERT_FILE;
  if (!path) return {};
  if (cached?.path !== path) {
    const ca = [...trustedByNode(), ...certificatesIn(path)];
    cached = { path, context: tls.createSecureContext({ ca }) };
  }
  return { secureContext: cached.context };
}
