// Where a command reads public documents from, and what it checks them against.
import { join } from 'node:path';
import { folderReader, memberReader, type Reader, urlReader } from '@quorate/client/documents';
import { QuorateError } from '@quorate/core';
import { parseUrl } from '@quorate/core/url';
import { exists } from '@quorate/host/files';
import { folderKindOf, readQuorumFile, wrongFolder } from '@quorate/host/identity';
import { pathsIn, withNodeReader } from '@quorate/node/folder';
import type { Lineage } from '@quorate/protocol';
import { passphraseOf } from '../flags/passphrase.js';
import type { PassphraseOptions } from '../flags/shared.js';
import { usage } from '../flags/values.js';
import type { OutputOptions } from '../terminal/output.js';
import { connected } from './connection.js';

export interface OriginOptions extends OutputOptions, PassphraseOptions {
  from?: string;
  quorum?: string;
  admin?: string;
}

/**
 * A mirror is one even with a node's files in it, or they could stand in for its own.
 *
 * @throws QuorateError for one of Quorate's other folders, which have no documents to read.
 */
async function isNodeFolder(from: string | undefined): Promise<boolean> {
  if (from === undefined || (await exists(join(from, 'ledger', 'head')))) return false;
  const kind = await folderKindOf(from);
  if (kind === 'node') return true;
  if (kind === 'missing' || kind === 'other') return false;
  throw await wrongFolder(from, "a node's or a mirror's folder", 'It holds no ledger.');
}

/** Never from what is being checked, unless that is the operator's own node. */
export async function trustedLineage({ quorum, admin, from }: OriginOptions): Promise<Lineage> {
  const dir = admin ?? ((await isNodeFolder(from)) ? from : undefined);
  const path = quorum ?? (dir && pathsIn(dir).quorum);
  if (path) return readQuorumFile(path);
  throw usage('Give --quorum with a quorum file that you trust, or --admin.');
}

export async function withOrigin<T>(
  options: OriginOptions,
  work: (reader: Reader) => Promise<T>,
): Promise<T> {
  const { from, admin } = options;
  if (from === undefined) {
    if (!admin) throw usage('Give --from with a node or a mirror, or --admin.');
    return work(
      await connected({ ...options, admin }, ({ identity, via }) => memberReader(identity, via)),
    );
  }
  if (/^https?:\/\//i.test(from) && parseUrl(from)) return work(urlReader(from));
  if (await isNodeFolder(from)) return withNodeReader(from, await passphraseOf(options), work);
  if (await exists(from)) return work(folderReader(from));
  throw new QuorateError(
    'file-unreadable',
    `${from} is neither an http or https URL nor a folder.`,
  );
}
