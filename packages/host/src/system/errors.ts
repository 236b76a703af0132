import { QuorateError } from '@quorate/core/errors';

const untrusted =
  'its certificate is from an unknown authority (to trust one, name its PEM file in NODE_EXTRA_CA_CERTS)';

const meanings: Record<string, string> = {
  CERT_HAS_EXPIRED: "its certificate has expired (have it renewed, or check this machine's clock)",
  CERT_NOT_YET_VALID: "its certificate is not valid yet (check this machine's clock)",
  DEPTH_ZERO_SELF_SIGNED_CERT: untrusted,
  EACCES: 'permission denied',
  EADDRINUSE: 'the port is taken',
  EADDRNOTAVAIL: 'this machine has no such address',
  EAI_AGAIN: 'the name server does not answer',
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'the connection was dropped',
  EDQUOT: 'the disk quota is used up',
  EEXIST: 'it exists already',
  EFBIG: 'the file would be larger than the system allows',
  EHOSTUNREACH: 'no route to the host',
  EIO: 'the disk reports an input or output error',
  EISDIR: 'it is a folder',
  EMFILE: 'this process has too many open files',
  ENETUNREACH: 'no route to the network',
  ENFILE: 'this machine has too many open files',
  ENOENT: 'no such file or folder',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'a part of the path is not a folder',
  ENOTFOUND: 'no such host',
  EPERM: 'permission denied',
  EPIPE: 'the other end has closed',
  EROFS: 'the disk is read-only',
  ERR_SSL_PACKET_LENGTH_TOO_LONG: 'it does not speak TLS',
  ERR_SSL_WRONG_VERSION_NUMBER: 'it does not speak TLS',
  ERR_TLS_CERT_ALTNAME_INVALID:
    'its certificate is for another name (use a host name that the certificate lists)',
  ETIMEDOUT: 'no answer in time',
  HPE_HEADER_OVERFLOW: 'its headers are too large',
  SELF_SIGNED_CERT_IN_CHAIN: untrusted,
  UNABLE_TO_GET_ISSUER_CERT: untrusted,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: untrusted,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: untrusted,
};

export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

function wordsFor(error: unknown): string | undefined {
  if (!(error instanceof Error)) return String(error).trim();
  if (error.cause instanceof Error) return reasonOf(error.cause);
  // One failure for each address of a host, under no message of its own.
  if (error instanceof AggregateError && error.errors.length > 0) {
    return [...new Set(error.errors.map(reasonOf))].join(', and ');
  }
  const code = codeOf(error);
  return meanings[code ?? ''] || error.message.trim().split('\n')[0] || code;
}

/** A few words on what the operating system or a library reported. Never blank. */
export function reasonOf(error: unknown): string {
  return wordsFor(error) || 'no reason was given';
}

export function cannotRead(name: string, cause: unknown): QuorateError {
  const message = `Cannot read ${name}: ${reasonOf(cause)}.`;
  return Object.assign(new QuorateError('file-unreadable', message), { cause });
}

/** `settings` is the file that names the address, for the error if `listen` fails. */
export async function listenAt(
  { host, port }: { host: string; port: number },
  settings: string,
  listen: () => Promise<unknown>,
): Promise<void> {
  try {
    await listen();
  } catch (error) {
    const message = `Cannot listen on ${host}:${port}: ${reasonOf(error)}. Free it, or change ${settings}.`;
    throw new QuorateError('port-unavailable', message);
  }
}
