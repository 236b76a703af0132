import { utf8ToBytes } from '../../../bytes.js';
import type { ProofSource } from '../../log-kind.js';
import type { AkdConfiguration } from '../hashing.js';
import type { AuditStep } from '../proofs.js';
import { type AuditCounts, checkBlobSize, type Findings, judgeStep } from '../verdict.js';
import { plainFindings } from '../verify-audit.js';
import { FlatProof, hashAlone } from './flat-proof.js';
import { dismissHelpers, type HelpWanted, hashWithHelpers } from './helpers.js';
import { type Kernel, newKernel, pageBytes } from './kernel.js';

/** Memory never shrinks, so only a kernel that has seen small blobs is kept for the next. */
const reusedBytesMax = 4 * 2 ** 20;
let reused: Kernel | undefined;

function kernelFor({ byteLength, helpers }: ProofSource): Kernel | undefined {
  if (helpers?.count) return newKernel(true);
  if (byteLength > reusedBytesMax) return newKernel(false);
  reused ??= newKernel(false);
  return reused;
}

/** Decodes a blob, and lends what can be found out about it to `use`. */
export function withFindings<T>(
  configuration: AkdConfiguration,
  epoch: number,
  source: ProofSource,
  use: (findings: Findings) => T,
): T {
  const { byteLength: blobBytes, helpers } = source;
  checkBlobSize(blobBytes);
  const isWhatsApp = configuration.name === 'whatsapp_v1';
  const domain = utf8ToBytes(isWhatsApp ? '' : configuration.domainLabel);
  const kernel = kernelFor(source);
  if (!kernel || domain.length > kernel.exports.domainBytesMax.value) {
    const blob = new Uint8Array(blobBytes);
    source.readInto(blob);
    return use(plainFindings(configuration, blob));
  }

  const { exports, memory, module } = kernel;
  const threads = 1 + (helpers?.count ?? 0);
  const missingBytes = exports.layOut(blobBytes, threads, 0) - memory.buffer.byteLength;
  if (missingBytes > 0) memory.grow(Math.ceil(missingBytes / pageBytes));
  new Uint8Array(memory.buffer).set(domain, exports.domain.value);
  exports.configure(isWhatsApp, domain.length);
  try {
    // They start up while the blob is read.
    const job: Omit<HelpWanted, 'thread'> = {
      module,
      memory,
      blobBytes,
      threads,
      isWhatsApp,
      domainBytes: domain.length,
      epoch,
    };
    for (let thread = 1; thread < threads; thread++) helpers?.recruit({ ...job, thread });
    source.readInto(new Uint8Array(memory.buffer, exports.blob.value, blobBytes));
    const hash = threads > 1 ? hashWithHelpers : hashAlone;
    const proof = new FlatProof(kernel, blobBytes, { configuration, epoch }, () =>
      hash(kernel, epoch),
    );
    return use(proof);
  } finally {
    if (threads > 1) dismissHelpers(kernel);
  }
}

export function sourceOf(blob: Uint8Array): ProofSource {
  return { byteLength: blob.length, readInto: (target) => target.set(blob) };
}

export function verifyAuditProofFrom(
  configuration: AkdConfiguration,
  step: AuditStep,
  blob: Uint8Array | ProofSource,
): AuditCounts {
  const source = blob instanceof Uint8Array ? sourceOf(blob) : blob;
  return withFindings(configuration, step.epoch, source, (findings) =>
    judgeStep(configuration, step, findings),
  );
}

/**
 * Checks that an akd audit blob proves that the step only added leaves.
 *
 * @throws QuorateError with one of the `proof-` codes.
 */
export function verifyAuditProof(
  configuration: AkdConfiguration,
  step: AuditStep,
  blob: Uint8Array,
): AuditCounts {
  return verifyAuditProofFrom(configuration, step, blob);
}
