import type { TLSSocket } from 'node:tls';
import { QuorateError } from '@quorate/core';
import { type Card, newestVersion } from '@quorate/protocol';
import { WebSocket } from 'ws';
import { appliesTo } from '../identity/addresses-file.js';
import type { Identity } from '../identity/identity.js';
import { connectTo, secure } from '../network/connect.js';
import { Deadline } from '../network/deadline.js';
import { proxyFor } from '../network/proxy-settings.js';
import { codeOf, reasonOf } from '../system/errors.js';
import { hostLimits } from '../system/limits.js';
import { paths } from './paths.js';
import { peerKeyOf, socketOptions, tlsOptions } from './sockets.js';
import { offerOf, setVersion, versionAnswered } from './versions.js';

const notFound = 404;
const upgradeRequired = 426;

function mismatch({ name }: Card, version: number, oldestVersion: number): QuorateError {
  const message =
    version < oldestVersion
      ? `${name} speaks protocol version ${version}, and the ledger's rules need version ${oldestVersion}. Its operator must upgrade Quorate.`
      : `${name} speaks protocol version ${version}, and this Quorate ${newestVersion}. Upgrade this one.`;
  return new QuorateError('version-unsupported', message, [name]);
}

function upgraded(socket: WebSocket, peer: Card, oldestVersion: number): Promise<WebSocket> {
  return new Promise((resolve, reject) => {
    socket.on('error', reject);
    socket.once('upgrade', ({ headers }) => {
      const version = versionAnswered(headers);
      setVersion(socket, version);
      if (version >= oldestVersion && version <= newestVersion) return;
      reject(mismatch(peer, version, oldestVersion));
    });
    socket.once('open', () => {
      // Otherwise what the peer sends at once would arrive before the caller listens.
      socket.pause();
      resolve(socket);
    });
    socket.once('unexpected-response', (_request, { statusCode, headers }) => {
      reject(
        statusCode === upgradeRequired
          ? mismatch(peer, versionAnswered(headers), oldestVersion)
          : new Error(`it answered ${statusCode}`, { cause: statusCode }),
      );
    });
  });
}

/**
 * Opens a WebSocket to a member, and sends nothing until it has shown the key on its card.
 * The identity's overrides may change the address, but never that key. The socket comes paused.
 */
export async function dial(
  identity: Identity,
  peer: Card,
  path: string,
  cancel?: AbortSignal,
  oldestVersion = 1,
): Promise<WebSocket> {
  const override = identity.addressOverrides?.find((one) => appliesTo(one, peer));
  const address = override?.url ?? peer.url;
  const deadline = new Deadline(hostLimits.handshakeMs, cancel);
  const { signal } = deadline;
  let socket: TLSSocket | undefined;
  let isSecure = false;
  try {
    const url = new URL(address);
    const link = await connectTo(url, proxyFor(url), signal);
    socket = await secure(link, url, { ...tlsOptions, ...identity.tls }, signal);
    if (peerKeyOf(socket) !== peer.identityKey) throw new Error('another key answers there');
    isSecure = true;
    const headers = offerOf(oldestVersion);
    const options = { ...socketOptions, headers, createConnection: () => socket as TLSSocket };
    return await upgraded(new WebSocket(address + path, options), peer, oldestVersion);
  } catch (error) {
    socket?.destroy();
    if (error instanceof QuorateError) throw error;
    // In TLS 1.3 the server judges our key after we have finished, so that shows as a hang-up.
    if (isSecure && ['ECONNRESET', 'EPIPE'].includes(codeOf(error) ?? '')) {
      const message = `${peer.name} hung up: it does not know the key ${identity.signer.publicKey}.`;
      throw new QuorateError('unauthorized', message, [peer.name]);
    }
    // The cause is the HTTP status, where there was one.
    const { cause } = error as Error;
    // A member hangs up on a stranger, so a key that it knows, and not as a client's, is a node's.
    if (cause === notFound && path === paths.client) {
      const message = `${peer.name} answered ${notFound}: the key in this folder is a node's, and not an admin's or a publisher's.`;
      throw new QuorateError('unauthorized', message, [peer.name]);
    }
    const note = override ? ` (from addresses.json, in place of ${peer.url})` : '';
    const message = `${peer.name} at ${address}${note}: ${reasonOf(error)}.`;
    throw Object.assign(new QuorateError('unreachable', message, [peer.name]), { cause });
  } finally {
    deadline.clear();
  }
}
