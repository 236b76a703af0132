import { encodeEpochStatement, QuorateError, toHex, unlessRefused } from '@quorate/core';
import type { ProofData } from '@quorate/host/files';
import { verifyNatively } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import {
  type Archive,
  type Decision,
  type EpochRequest,
  epochIndexKey,
  epochStatementOf,
  findHistory,
  findNamespace,
  type Ledger,
  type Lineage,
  type Message,
  type Namespace,
  namespaceIndexKey,
  namespaceNamed,
} from '@quorate/protocol';
import {
  checkEvidence,
  type Evidence,
  type EvidenceOf,
  type Finding,
  signerOf,
  VoteWatcher,
} from '@quorate/protocol/evidence';
import type { Logger } from 'pino';
import type { Auditors } from '../log-kinds/index.js';
import { warnSparingly } from '../logging/lines.js';
import type { ProofCheck } from '../proofs/published-proofs.js';
import type { EvidenceStore } from './evidence-store.js';

type Reported = EvidenceOf<'false-attestation'>['attestation'];

export type ReportOutcome =
  { outcome: 'consistent' | 'unconfirmed' } | { outcome: 'contradiction'; evidence: string };

interface Dependencies {
  log: Logger;
  evidenceStore: EvidenceStore;
  auditors: Auditors;
  archive: Archive;
  lineage: Lineage;
  ledger(): Ledger;
  onKept(finding: Finding): void;
}

/** Turns what a node sees into evidence. It raises the alarm, and halts nothing. */
export class EvidenceCollector {
  readonly #deps: Dependencies;
  readonly #votes: VoteWatcher;
  /** Validly signed attestations of epochs that the ledger has not reached. */
  readonly #unconfirmed = new Map<string, Reported>();

  constructor(deps: Dependencies) {
    this.#deps = deps;
    this.#votes = new VoteWatcher(deps.lineage, verifyNatively);
  }

  get unconfirmedReports(): number {
    return this.#unconfirmed.size;
  }

  onMessage(sender: string, message: Message): void {
    // One piece for each member is all that is kept of a ballot.
    const byMember = new Map(this.#votes.observe(sender, message).map((one) => [one.member, one]));
    for (const evidence of byMember.values()) void this.consider(evidence);
  }

  onForkRefused(rival: EpochRequest): void {
    const { ledger, auditors } = this.#deps;
    const namespace = findNamespace(ledger(), rival.namespace);
    if (!namespace) return;
    const { name, log, root, latest } = namespace;
    // A node that started from a snapshot may not have them yet.
    const [decision, registration] = [Math.min(rival.epoch, latest.epoch), root.epoch].map(
      (epoch) => unlessRefused(() => this.#decisionOf(name, epoch)),
    );
    if (!decision || !registration) return;
    const evidence = auditors[log.kind].forkEvidence(namespace, rival, { registration, decision });
    if (evidence) void this.consider(evidence);
  }

  /** Resolves once the proof is no longer needed. */
  async onInvalidProof({ namespace, request }: ProofCheck, proof: ProofData): Promise<void> {
    const registration = unlessRefused(() =>
      this.#decisionOf(namespace.name, namespace.root.epoch),
    );
    const grant = unlessRefused(() => this.#grantOf(namespace) ?? registration);
    if (!registration || !grant) return;
    await this.consider({ kind: 'invalid-step', registration, grant, request }, proof);
  }

  /** @throws QuorateError if no quorum key signed it. */
  async onReport(attestation: Reported): Promise<ReportOutcome> {
    const { namespace, epoch } = attestation;
    const { lineage, ledger, log } = this.#deps;
    const { root, latest } =
      findHistory(ledger(), namespace) ?? namespaceNamed(ledger(), namespace);
    if (!signerOf(attestation, lineage, verifyNatively)) {
      throw new QuorateError('signature-invalid', 'No key of this quorum signed the attestation.');
    }
    const decision = this.#decisionOf(
      namespace,
      Math.max(root.epoch, Math.min(epoch, latest.epoch)),
    );
    const finding =
      decision && (await this.consider({ kind: 'false-attestation', attestation, decision }));
    if (finding) return { outcome: 'contradiction', evidence: finding.id };
    if (epoch <= latest.epoch) return { outcome: 'consistent' };

    if (!findNamespace(ledger(), namespace)) {
      const alarm = `The quorum key signed epoch ${epoch} of ${namespace}, which was removed before that epoch. Someone holds the key.`;
      warnSparingly(log, { attestation }, alarm);
      return { outcome: 'unconfirmed' };
    }

    const key = toHex(encodeEpochStatement(attestation));
    if (this.#unconfirmed.size >= hostLimits.unconfirmedReportsMax && !this.#unconfirmed.has(key)) {
      throw new QuorateError('busy', 'Too many reports await their epochs. Report it again later.');
    }
    this.#unconfirmed.set(key, attestation);
    const warning = `An attestation of epoch ${epoch} was reported, which this node's ledger does not have yet.`;
    // In full, so that it can be reported again after a restart.
    warnSparingly(log, { attestation }, warning);
    return { outcome: 'unconfirmed' };
  }

  onDecisions(decisions: Decision[]): void {
    const moved = new Set(decisions.map(({ entry }) => epochStatementOf(entry)?.namespace));
    for (const [key, attestation] of [...this.#unconfirmed]) {
      const isRemoved = !findNamespace(this.#deps.ledger(), attestation.namespace);
      if (!moved.has(attestation.namespace) && !isRemoved) continue;
      this.#unconfirmed.delete(key);
      this.onReport(attestation).catch(() => this.#unconfirmed.set(key, attestation));
    }
  }

  /** Keeps it if it proves something, and returns what. An invalid proof is the caller's to check. */
  async consider(evidence: Evidence, proof?: ProofData): Promise<Finding | undefined> {
    const { lineage, evidenceStore, log, onKept } = this.#deps;
    const finding = unlessRefused(() => checkEvidence(evidence, lineage, verifyNatively));
    if (!finding || finding.isConditional) return undefined;
    try {
      if (await evidenceStore.keep(evidence, finding, proof)) onKept(finding);
    } catch (error) {
      warnSparingly(
        log,
        { code: 'file-unwritable' },
        `Evidence is lost: ${(error as Error).message} ${finding.summary}`,
      );
    }
    return finding;
  }

  #decisionOf(namespace: string, epoch: number): Decision | undefined {
    return this.#deps.archive.decisionFor(epochIndexKey(namespace, epoch));
  }

  /** The latest change that named a publisher, if any did after the namespace was added. */
  #grantOf({ name, revision }: Namespace): Decision | undefined {
    for (let earlier = revision; earlier > 0; earlier--) {
      const decision = this.#deps.archive.decisionFor(namespaceIndexKey(name, earlier));
      const request = decision?.entry.request;
      if (request?.type === 'change' && 'publisherKey' in request.change.action) return decision;
    }
    return undefined;
  }
}
