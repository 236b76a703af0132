import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { evidenceFormat } from '@quorate/client/evidence';
import type { Hex } from '@quorate/core';
import { chunksOf, type ProofData, replaceFile } from '@quorate/host/files';
import { readVersioned, writeVersioned } from '@quorate/host/formats';
import { verifyNatively } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import type { Lineage } from '@quorate/protocol';
import {
  checkEvidence,
  type Evidence,
  type EvidenceSummary,
  type Finding,
} from '@quorate/protocol/evidence';

/** The evidence that a node holds: a file for each piece, and beside it any proof that it needs. */
export class EvidenceStore {
  readonly #dir: string;
  readonly #held = new Map<Hex, Finding & { seenAt: number }>();
  readonly #writing = new Map<Hex, Finding>();

  constructor(dir: string) {
    this.#dir = dir;
  }

  /** Returns why any file could not be read. Such a file is left where it is. */
  async load(lineage: Lineage): Promise<string[]> {
    const problems: string[] = [];
    for (const name of await readdir(this.#dir).catch(() => [])) {
      const path = join(this.#dir, name);
      if (name.endsWith('.tmp')) await rm(path);
      if (!name.endsWith('.json')) continue;
      try {
        const { evidence, seenAt } = await readVersioned(path, evidenceFormat);
        const finding = checkEvidence(evidence, lineage, verifyNatively);
        this.#held.set(finding.id, { ...finding, seenAt });
      } catch (error) {
        problems.push(`${path}: ${(error as Error).message}`);
      }
    }
    return problems;
  }

  /** Newest first. */
  get summaries(): EvidenceSummary[] {
    return [...this.#held.values()]
      .map(({ id, kind, summary, seenAt }) => ({ id, kind, summary, seenAt }))
      .sort((left, right) => right.seenAt - left.seenAt);
  }

  has(id: Hex): boolean {
    return this.#held.has(id) || this.#writing.has(id);
  }

  /** The path of `ID` or `ID.proof`, if it is held. */
  fileOf(name: string): string | undefined {
    const id = name.replace(/\.proof$/, '');
    const finding = this.#held.get(id);
    if (!finding) return undefined;
    if (id === name) return join(this.#dir, `${id}.json`);
    return finding.invalidProof && join(this.#dir, name);
  }

  /** A culprit can make evidence against itself without end, and a few pieces prove the point. */
  wants({ id, kind, culprit, invalidProof }: Finding): boolean {
    const all = [...this.#held.values(), ...this.#writing.values()];
    const alike = all.filter((other) => other.kind === kind && other.culprit === culprit);
    const proofBytes = alike.reduce((sum, other) => sum + (other.invalidProof?.proofBytes ?? 0), 0);
    return (
      !this.has(id) &&
      alike.length < hostLimits.evidencePerCulpritMax &&
      proofBytes + (invalidProof?.proofBytes ?? 0) <= hostLimits.evidenceBytesPerCulpritMax
    );
  }

  /** Takes checked evidence, and returns whether it was new. */
  async keep(evidence: Evidence, finding: Finding, proof?: ProofData): Promise<boolean> {
    if (!this.wants(finding)) return false;
    const { id } = finding;
    const seenAt = Date.now();
    this.#writing.set(id, finding);
    try {
      await mkdir(this.#dir, { recursive: true });
      if (proof !== undefined) await replaceFile(join(this.#dir, `${id}.proof`), chunksOf(proof));
      await writeVersioned(join(this.#dir, `${id}.json`), evidenceFormat, { evidence, seenAt });
      this.#held.set(id, { ...finding, seenAt });
      return true;
    } finally {
      this.#writing.delete(id);
    }
  }
}
