import { setTimeout as sleep } from 'node:timers/promises';
import { QuorateError, type Signer, type Step } from '@quorate/core';
import type { ProofData } from '@quorate/host/files';
import { findNamespace, type Namespace, type Receipt, type Report } from '@quorate/protocol';
import { type EpochSubmission, lookupOf, prepareEpoch, type Target } from './epochs.js';
import type { EarlyTry, QuorumClient } from './quorum-client.js';
import { Window } from './window.js';

/** In windows: the next is read and hashed while one is in flight. */
const readAheadMax = 2;
/** How long the key's other commands may hold all its calls, unless the client has a timeout. */
const busyMs = 10_000;
const busyPauseMs = 100;

export interface BacklogEpoch {
  step: Step;
  proof?: { data: ProofData; bytes: number } | undefined;
}

export interface BacklogOptions {
  client: Pick<QuorumClient, 'lineage' | 'timeoutMs' | 'submit' | 'tryEarly'>;
  sender: Signer;
  report: Pick<Report, 'rules' | 'namespaces'>;
  name: string;
}

interface Slot {
  epoch: BacklogEpoch;
  share: number;
  /** By the report. It is looked up, and its proof is read only if that fails. */
  isSigned: boolean;
  /** It does not follow the epoch before it, so it is likely to be refused, and goes alone. */
  isStray: boolean;
  reading: Promise<EpochSubmission>;
  submission?: EpochSubmission;
  early?: EarlyTry | undefined;
  /** An earlier try may have got through, though its answer did not. */
  wasLost: boolean;
  sentBytes: number;
}

/**
 * Submits the epochs of one log in order, many at a time. Only the oldest is retried, and only its
 * refusal is believed. The others get one try each: a gap, a timeout or `busy` may be no more than
 * the effect of those before them. After a failed try nothing is sent until that epoch, once it
 * is the oldest, has been signed. The tries that were lost with it are then made again, in order.
 */
export class Backlog {
  readonly #options: BacklogOptions;
  readonly #namespace: Target;
  readonly #window: Window;
  readonly #unread: Iterator<BacklogEpoch>;
  /** Oldest first. */
  readonly #slots: Slot[] = [];
  readonly #over = new AbortController();
  /** What the next epoch that is not signed should start from. */
  #tip: Namespace['latest'] | undefined;
  #lastRead: Promise<unknown> = Promise.resolve();
  /** Whether the oldest is on its way, so that others would arrive behind it. */
  #isFlowing = false;

  constructor(options: BacklogOptions, epochs: Iterable<BacklogEpoch>) {
    const { report, name } = options;
    this.#options = options;
    this.#namespace = findNamespace(report, name) ?? { name };
    this.#window = new Window(report);
    this.#unread = epochs[Symbol.iterator]();
    this.#tip = this.#namespace.latest;
  }

  /** The epoch that is waited for, and how much of a streamed proof has gone out. */
  get oldest(): { epoch: number; sentBytes: number; uploadBytes: number } | undefined {
    const [slot] = this.#slots;
    if (!slot) return undefined;
    const { epoch, submission, sentBytes } = slot;
    const uploadBytes = submission?.attachment.upload ? (epoch.proof?.bytes ?? 0) : 0;
    return { epoch: epoch.step.epoch, sentBytes, uploadBytes };
  }

  /** One checked receipt for each epoch, in order. Throws the failure of the earliest that fails. */
  async *receipts(): AsyncGenerator<Receipt> {
    try {
      for (;;) {
        this.#readAhead();
        const [oldest] = this.#slots;
        if (!oldest) return;
        const receipt = await this.#finish(oldest);
        this.#isFlowing = false;
        this.#slots.shift();
        this.#window.widen(oldest.share);
        yield { ...receipt, repeated: receipt.repeated && !oldest.wasLost };
      }
    } finally {
      this.#over.abort();
    }
  }

  #readAhead(): void {
    let shares = this.#slots.reduce((sum, { share }) => sum + share, 0);
    while (shares < readAheadMax) {
      const next = this.#unread.next();
      if (next.done) return;
      const slot = this.#slotFor(next.value);
      this.#slots.push(slot);
      shares += slot.share;
    }
  }

  #slotFor(epoch: BacklogEpoch): Slot {
    const { step, proof } = epoch;
    const { name, latest } = this.#namespace;
    const isSigned = latest !== undefined && step.epoch <= latest.epoch;
    const follows = step.epoch - 1 === this.#tip?.epoch && step.previous === this.#tip.digest;
    if (!isSigned) this.#tip = { epoch: step.epoch, digest: step.current };

    // One file at a time, so that the first of several large proofs is ready soonest.
    const reading = this.#lastRead.then(() => {
      this.#over.signal.throwIfAborted();
      return isSigned ? lookupOf(name, step) : this.#prepare(epoch);
    });
    const slot: Slot = {
      epoch,
      share: isSigned ? this.#window.lookupShare : this.#window.shareOf(proof?.bytes ?? 0),
      isSigned,
      isStray: !isSigned && !follows,
      reading,
      wasLost: false,
      sentBytes: 0,
    };
    const onRead = (submission: EpochSubmission): void => {
      slot.submission = submission;
      this.#sendAhead();
    };
    // A file that cannot be read is reported when its turn comes.
    this.#lastRead = reading.then(onRead, () => undefined);
    return slot;
  }

  #prepare({ step, proof }: BacklogEpoch): Promise<EpochSubmission> {
    const { sender, client } = this.#options;
    return prepareEpoch(sender, client.lineage.quorum, this.#namespace, step, proof?.data);
  }

  async #finish(oldest: Slot): Promise<Receipt> {
    const submission = await oldest.reading;
    const since = performance.now();
    if (oldest.isSigned) oldest.early ??= this.#tryEarly(oldest, submission);
    const { early } = oldest;
    const answer = early ? early.receipt : this.#insist(oldest, submission, since);
    this.#isFlowing = true;
    this.#sendAhead();
    const receipt = early?.isLost() ? undefined : await answer;
    return receipt ?? this.#recover(oldest, submission, since);
  }

  async #recover(oldest: Slot, tried: EpochSubmission, since: number): Promise<Receipt> {
    // Only the whole request is refused as a fork, and becomes evidence.
    const submission = oldest.isSigned ? await this.#prepare(oldest.epoch) : tried;
    const receipt = await this.#insist(oldest, submission, since);
    for (const slot of this.#slots) {
      if (!slot.early?.isLost()) continue;
      slot.early = undefined;
      slot.wasLost = !slot.isSigned;
    }
    this.#isFlowing = false;
    this.#window.narrow();
    return receipt;
  }

  #sendAhead(): void {
    const [oldest, ...later] = this.#slots;
    if (!oldest || oldest.isStray || !this.#isFlowing || this.#over.signal.aborted) return;
    if (this.#slots.some(({ early }) => early?.isLost())) return;
    let shares = oldest.share;
    for (const slot of later) {
      shares += slot.share;
      // No new epoch goes out while a signed one could still turn out to be a fork.
      const mustWait = slot.isStray || slot.isSigned !== oldest.isSigned;
      if (mustWait || !slot.submission || !this.#window.holds(shares)) return;
      slot.early ??= this.#tryEarly(slot, slot.submission);
    }
  }

  #tryEarly(slot: Slot, submission: EpochSubmission): EarlyTry {
    const { request, attachment } = watched(slot, submission);
    return this.#options.client.tryEarly(request, attachment, slot.isSigned);
  }

  /** Its time runs from `since`, when it became the oldest, however long it had queued before. */
  async #insist(slot: Slot, submission: EpochSubmission, since: number): Promise<Receipt> {
    const { client } = this.#options;
    for (;;) {
      const { request, attachment } = watched(slot, submission);
      try {
        return await client.submit(request, attachment, since);
      } catch (error) {
        const isBusy = error instanceof QuorateError && error.code === 'busy';
        const hasTime = performance.now() + busyPauseMs - since < (client.timeoutMs ?? busyMs);
        if (!isBusy || !hasTime) throw error;
      }
      await sleep(busyPauseMs);
    }
  }
}

/** Counts the bytes of a streamed proof from 0, as they go out. */
function watched(slot: Slot, { request, attachment }: EpochSubmission): EpochSubmission {
  slot.sentBytes = 0;
  const onSent = (bytes: number): void => {
    slot.sentBytes += bytes;
  };
  const upload = attachment.upload && { ...attachment.upload, onSent };
  return { request, attachment: { ...attachment, upload } };
}
