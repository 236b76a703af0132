import type { Readable } from 'node:stream';
import { memberReader, requireOpen } from '@quorate/client/documents';
import { checkInvalidProof, evidenceFormat } from '@quorate/client/evidence';
import type { Hex } from '@quorate/core';
import { parseJson, readText } from '@quorate/host/files';
import { parseVersioned } from '@quorate/host/formats';
import { type Identity, verifyNatively } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import type { Card, Lineage } from '@quorate/protocol';
import { checkEvidence } from '@quorate/protocol/evidence';
import type { Logger } from 'pino';
import { warnSparingly } from '../logging/lines.js';
import type { Spool } from '../proofs/spool.js';
import type { Verifier } from '../proofs/verifier.js';
import type { EvidenceCollector } from './collector.js';
import type { EvidenceStore } from './evidence-store.js';

/** A peer whose evidence did not hold is not asked again for this long. */
const distrustMs = 30_000;
const declinedMax = 4096;

interface Dependencies {
  identity: Identity;
  log: Logger;
  lineage: Lineage;
  evidenceStore: EvidenceStore;
  collector: EvidenceCollector;
  spool: Spool;
  verifier: Verifier;
}

/** Fetches the evidence that peers announce, and checks each piece as if from a stranger. */
export class EvidenceExchange {
  readonly #deps: Dependencies;
  readonly #stop = new AbortController();
  /** The latest announcement of each peer that is being worked through. */
  readonly #announced = new Map<Hex, Hex[]>();
  readonly #distrustedAt = new Map<Hex, number>();
  /** Evidence that is conditional, or for which there was no room. */
  readonly #declined = new Set<Hex>();

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  onAnnouncement(peer: Card, ids: Hex[]): void {
    const key = peer.identityKey;
    if (performance.now() - (this.#distrustedAt.get(key) ?? -Infinity) < distrustMs) return;
    const isWorking = this.#announced.has(key);
    this.#announced.set(key, [...ids]);
    if (!isWorking) void this.#workThrough(peer);
  }

  stop(): void {
    this.#stop.abort();
  }

  async #workThrough(peer: Card): Promise<void> {
    const { evidenceStore, log } = this.#deps;
    const key = peer.identityKey;
    const next = (): Hex | undefined => this.#announced.get(key)?.shift();
    try {
      for (let id = next(); id && !this.#stop.signal.aborted; id = next()) {
        if (!evidenceStore.has(id) && !this.#declined.has(id)) await this.#fetch(peer, id);
      }
    } catch (error) {
      this.#distrustedAt.set(key, performance.now());
      warnSparingly(log, { peer: peer.name, code: 'evidence-invalid' }, (error as Error).message);
    } finally {
      this.#announced.delete(key);
    }
  }

  async #fetch(peer: Card, id: Hex): Promise<void> {
    const { identity, lineage, evidenceStore, collector, spool, verifier } = this.#deps;
    const { signal } = this.#stop;
    const reader = memberReader(identity, peer);
    const path = `evidence/${id}`;
    const file = await requireOpen(reader, path);
    const text = await readText(file, path, hostLimits.evidenceFileBytesMax);
    const { evidence } = parseVersioned(parseJson(text, path), path, evidenceFormat);
    const finding = checkEvidence(evidence, lineage, verifyNatively);
    if (finding.id !== id) throw new Error('It announced one piece of evidence, and sent another.');
    const { invalidProof } = finding;
    if (finding.isConditional || !evidenceStore.wants(finding)) {
      if (this.#declined.size < declinedMax) this.#declined.add(id);
    } else if (!invalidProof) {
      await collector.consider(evidence);
    } else {
      const { log, step, proofBytes } = invalidProof;
      const open = (): Promise<Readable> => requireOpen(reader, `${path}.proof`);
      const spooled = await spool.receive(
        { owner: `evidence from ${peer.identityKey}`, bytesMax: proofBytes, open },
        signal,
      );
      try {
        const proof = spooled.path;
        await checkInvalidProof(invalidProof, proof, () =>
          verifier.verify({ log, step, proof }, signal),
        );
        await collector.consider(evidence, proof);
      } finally {
        await spooled.discard();
      }
    }
  }
}
