import { QuorateError } from '@quorate/core';
import type { AuditBlob, AuditStep } from '@quorate/core/akd';
import type { DirectoryView, HistoryProof, LookupProof } from '@quorate/core/lookup';
import type { Reader } from '../database/database.js';
import { padded, requireOne } from '../database/rows.js';
import { directoryLimits } from '../limits.js';
import { readHeader } from './header.js';
import type { TreeParts } from './parts.js';
import { Prover, type Subject } from './prover.js';
import { readRoot, readRoots } from './stored-tree.js';
import { type StoredVersion, versionAt, versionsBetween } from './versions.js';

export function blobKey(epoch: number): string {
  return `blob/${padded(epoch)}`;
}

/** Reads an akd directory. Names and values are any bytes; every epoch given must be published. */
export class TreeReader {
  /** For the layer above, which keeps its own values beside the tree. */
  readonly reader: Reader;
  protected readonly parts: TreeParts;

  constructor(parts: TreeParts, reader: Reader) {
    this.parts = parts;
    this.reader = reader;
  }

  async publishedEpoch(): Promise<number> {
    return (await readHeader(this.reader)).epoch;
  }

  async rootHash(epoch: number): Promise<Uint8Array> {
    return this.parts.hasher.rootHash((await readRoot(this.reader, epoch)).value);
  }

  /** What proofs of that epoch verify against. */
  async view(epoch: number): Promise<DirectoryView> {
    const { configuration, labeler } = this.parts;
    return { configuration, vrfKey: labeler.maker.vrfKey, epoch, root: await this.rootHash(epoch) };
  }

  /** The steps that end at these epochs. */
  async steps(epochs: readonly number[]): Promise<AuditStep[]> {
    const roots = await readRoots(
      this.reader,
      epochs.flatMap((epoch) => [epoch - 1, epoch]),
    );
    const hashes = roots.map(({ value }) => this.parts.hasher.rootHash(value));
    return epochs.map((epoch, index) => ({
      epoch,
      previous: hashes[2 * index] as Uint8Array,
      current: hashes[2 * index + 1] as Uint8Array,
    }));
  }

  /** The same bytes every time. */
  async auditBlob(epoch: number): Promise<AuditBlob> {
    const [step] = await this.steps([epoch]);
    return { step: step as AuditStep, blob: await requireOne(this.reader, blobKey(epoch)) };
  }

  prover(subject: Subject): Prover {
    return new Prover(this.parts, this.reader, subject);
  }

  /** Undefined if the name has no value. */
  async lookup(subject: Subject): Promise<LookupProof | undefined> {
    const latest = await versionAt(this.reader, subject.name, subject.epoch);
    if (!latest?.isPruned) return latest && this.prover(subject).lookup(latest);
    throw new QuorateError('not-found', `The value at epoch ${subject.epoch} is pruned.`);
  }

  /** Undefined if the name has no value. */
  async history(
    subject: Subject,
    mostRecent: number = Infinity,
  ): Promise<HistoryProof | undefined> {
    const latest = await versionAt(this.reader, subject.name, subject.epoch);
    if (!latest) return undefined;
    const count = Math.min(latest.version, mostRecent);
    const { versionsPerAnswerMax } = directoryLimits;
    if (count > versionsPerAnswerMax) {
      const message = `A history shows at most ${versionsPerAnswerMax} versions. Give mostRecent.`;
      throw new QuorateError('limit-exceeded', message);
    }
    const shown = await this.versionsUpTo(subject.name, latest, latest.version - count + 1);
    return this.prover(subject).history(shown);
  }

  /** Oldest first. */
  async versionsUpTo(
    name: Uint8Array,
    latest: StoredVersion,
    first: number,
  ): Promise<StoredVersion[]> {
    return [...(await versionsBetween(this.reader, name, first, latest.version - 1)), latest];
  }
}
