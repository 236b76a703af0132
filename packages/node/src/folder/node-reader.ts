import { memberReader, type Reader, stateReader } from '@quorate/client/documents';
import { QuorateError } from '@quorate/core';
import { readIdentity } from '@quorate/host/identity';
import { EvidenceStore } from '../evidence/evidence-store.js';
import { readConfig } from './config.js';
import { pathsIn } from './layout.js';
import { openNodeFolder } from './node-folder.js';

/**
 * A running node lets its own key read, on the address where it listens. This takes no lock, and
 * heeds neither the card nor an override, which say where others find the node.
 */
export async function liveReader(dir: string, passphrase: string | undefined): Promise<Reader> {
  const paths = pathsIn(dir);
  const { host, port } = (await readConfig(paths.config)).listen;
  const local = { '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host;
  const url = `wss://${local.includes(':') ? `[${local}]` : local}:${port}`;
  const identity = await readIdentity(paths.identity, passphrase);
  const identityKey = identity.signer.publicKey;
  return memberReader(identity, { name: dir, url, httpUrl: null, identityKey });
}

/** Lends the public documents of a node's folder, whether the node is running or not. */
export async function withNodeReader<T>(
  dir: string,
  passphrase: string | undefined,
  work: (reader: Reader) => Promise<T>,
): Promise<T> {
  const folder = await openNodeFolder(dir, passphrase).catch((error: unknown) => {
    if (error instanceof QuorateError && error.code === 'store-locked') return undefined;
    throw error;
  });
  if (!folder) return work(await liveReader(dir, passphrase));
  try {
    const { store, stored, lineage } = folder;
    const evidenceStore = new EvidenceStore(pathsIn(dir).evidence);
    await evidenceStore.load(lineage);
    return await work(
      stateReader(dir, {
        archive: store.archive,
        past: store.past,
        lineage,
        evidenceStore,
        ledger: () => stored.ledger,
        isIncomplete: () => store.isIncomplete,
      }),
    );
  } finally {
    await folder.store.close();
  }
}
