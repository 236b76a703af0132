import { toHex } from '@quorate/core';
import {
  type Answer,
  decodeBinding,
  encodeName,
  type KeyPromise,
  needsStrictSince,
  type Shown,
  type SignedRoot,
  strictSinceName,
} from '@quorate/core/client';
import { encodeAbsenceProof, encodeHistoryProof, encodeLookupProof } from '@quorate/core/lookup';
import type { Directory } from '../store/directory.js';

function shown(
  directory: Directory,
  name: Uint8Array,
  epoch: number,
  prove: () => Uint8Array,
): Shown {
  const [latest] = directory.versions(name, { epoch });
  if (latest) return { proof: toHex(prove()) };
  return { absence: toHex(encodeAbsenceProof(directory.absence(name, { epoch }))) };
}

export function showLookup(directory: Directory, name: Uint8Array, epoch: number): Shown {
  return shown(directory, name, epoch, () => encodeLookupProof(directory.lookup(name, { epoch })));
}

export function showHistory(
  directory: Directory,
  name: Uint8Array,
  epoch: number,
  mostRecent?: number,
): Shown {
  return shown(directory, name, epoch, () =>
    encodeHistoryProof(directory.history(name, { epoch, mostRecent })),
  );
}

/** All that a client needs about a name, as of the signed epoch, however far the tree has come. */
export function answerAbout(
  directory: Directory,
  signed: SignedRoot,
  name: string,
  promise?: KeyPromise,
): Answer {
  const { epoch } = signed.attestation;
  const versions = [...directory.versions(encodeName(name), { epoch })].map(
    ({ isPruned, value }) => ({ pruned: isPruned, binding: decodeBinding(value) }),
  );
  return {
    ...signed,
    history: showHistory(directory, encodeName(name), epoch),
    strictSince: needsStrictSince(versions)
      ? showLookup(directory, strictSinceName(name), epoch)
      : null,
    promise: promise ?? null,
  };
}
