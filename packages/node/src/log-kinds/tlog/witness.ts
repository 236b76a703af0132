import { type Hex, isOwnFailure, QuorateError, type Verify } from '@quorate/core';
import type { Submitted } from '@quorate/core/tlog';
import { HttpRefusal } from '@quorate/host/http-server';
import { hostLimits } from '@quorate/host/system';
import {
  type Answer,
  type Archive,
  type CheckpointRequest,
  errorOf,
  type Ledger,
  timestampFor,
  witnessing,
} from '@quorate/protocol';
import type { Evidence } from '@quorate/protocol/evidence';
import { FairTurns, unlessGone } from './fair-turns.js';

/** Checking evidence is slow, and a stranger can send the same rival without end. */
const sameForkMs = 60_000;

/** What a node lends to the witness. */
export interface WitnessTools {
  archive: Archive;
  ledger(): Ledger;
  verify: Verify;
  watch: {
    checkCanLead(): void;
    quorumInReach(gone: AbortSignal): Promise<void>;
    confirm(): Promise<void>;
    news(gone: AbortSignal): Promise<void>;
  };
  /** There is no answer if the request could not be handled. */
  lead(request: CheckpointRequest): Promise<Answer | undefined>;
  onFork(evidence: Evidence): void;
}

export interface Sender {
  address: string;
  gone: AbortSignal;
}

/** A signature line, or the size to start from instead. */
export type Outcome = { cosignature: string } | { size: string };

type Verdict = { request: CheckpointRequest } | { cosignature: string } | QuorateError;

/** One call, over the times that it is judged. */
interface Asking {
  submitted: Submitted;
  checked?: { log: unknown; request: CheckpointRequest | QuorateError };
  /** Another log took the refresh that was free. */
  hasLostRefresh: boolean;
}

function orRefusal<T>(work: () => T): T | QuorateError {
  try {
    return work();
  } catch (error) {
    if (error instanceof QuorateError && !isOwnFailure(error)) return error;
    throw error;
  }
}

/** Answers add-checkpoint. Anyone may call it, so the member sees only requests that can succeed. */
export class Witness {
  readonly #tools: WitnessTools;
  readonly #turns = new FairTurns();
  /** By origin: the one request that this member is leading. */
  readonly #led = new Map<string, Promise<unknown>>();
  /** By origin: the head that was last shown to have a rival. */
  readonly #forked = new Map<string, { root: Hex; at: number }>();

  constructor(tools: WitnessTools) {
    this.#tools = tools;
  }

  /** @throws QuorateError for any other answer than 200 and 409. */
  async addCheckpoint(submitted: Submitted, { address, gone }: Sender): Promise<Outcome> {
    const { origin } = submitted.checkpoint;
    const { watch } = this.#tools;
    const deadline = performance.now() + hostLimits.checkpointMs;
    const asking: Asking = { submitted, hasLostRefresh: false };
    let isCurrent = false;
    await watch.quorumInReach(gone);
    while (performance.now() < deadline) {
      await this.#turns.take(address, this.#logOf(origin) ? origin : '', gone);
      watch.checkCanLead();
      const verdict = this.#judge(asking);
      if ('request' in verdict) {
        const outcome = await this.#pursue(asking, verdict.request, gone);
        if (outcome) return outcome;
      } else if (!isCurrent) {
        // A member that is behind would name an old size, or not know the log.
        await unlessGone(watch.confirm(), gone);
        isCurrent = true;
      } else if ('cosignature' in verdict) {
        return verdict;
      } else if (verdict.code === 'busy') {
        // It is too soon, and its extension lines differ from those of the stored cosignature.
        await watch.news(gone);
      } else {
        return this.#refuse(origin, verdict);
      }
    }
    throw new QuorateError('busy', 'The checkpoint did not get its turn in time. Try again.');
  }

  #judge(asking: Asking): Verdict {
    const { ledger, verify } = this.#tools;
    const { submitted } = asking;
    // A signature may take milliseconds, so it is checked again only under other keys.
    const log = this.#logOf(submitted.checkpoint.origin);
    if (!asking.checked || asking.checked.log !== log) {
      const request = orRefusal(() => witnessing.requestFor(ledger(), submitted, verify));
      asking.checked = { log, request };
    }
    const { request } = asking.checked;
    if (request instanceof QuorateError) return request;
    const objection = this.#objectionTo(request);
    const isTooSoon = objection ? objection.code === 'busy' : asking.hasLostRefresh;
    const cosignature = isTooSoon && this.#storedCosignatureOf(request);
    return cosignature ? { cosignature } : (objection ?? { request });
  }

  /** Undefined if the request has to be judged again. */
  async #pursue(
    asking: Asking,
    request: CheckpointRequest,
    gone: AbortSignal,
  ): Promise<Outcome | undefined> {
    const { origin } = asking.submitted.checkpoint;
    const earlier = this.#led.get(origin);
    if (earlier) return unlessGone(earlier, gone).then(() => undefined);
    const outcome = await unlessGone(this.#lead(origin, request), gone);
    if (!(outcome instanceof QuorateError)) return outcome;
    asking.hasLostRefresh = outcome.code === 'busy';
    await this.#tools.watch.news(gone);
    return undefined;
  }

  #logOf(origin: string): unknown {
    return witnessing.findLog(this.#tools.ledger().witness, origin)?.log;
  }

  #objectionTo(request: CheckpointRequest): QuorateError | undefined {
    const ledger = this.#tools.ledger();
    this.#lookForFork(ledger, request);
    const next = {
      height: ledger.height + 1,
      timestamp: timestampFor(ledger, request, Date.now()),
    };
    const result = orRefusal(() =>
      witnessing.applyCheckpoint(ledger, request, next, this.#tools.verify),
    );
    return result instanceof QuorateError ? result : undefined;
  }

  #storedCosignatureOf(request: CheckpointRequest): string | undefined {
    const ledger = this.#tools.ledger();
    const head = witnessing.headWith(ledger, request);
    return head && witnessing.cosignatureLineFor(ledger, head);
  }

  #refuse(origin: string, refusal: QuorateError): Outcome {
    if (refusal.code === 'size-mismatch') {
      return { size: witnessing.findLog(this.#tools.ledger().witness, origin)?.head?.size ?? '0' };
    }
    // To tlog-witness, 409 means only that the old size is wrong.
    throw refusal.code === 'fork' ? new HttpRefusal(422, 'fork', refusal.message) : refusal;
  }

  #lookForFork(ledger: Ledger, request: CheckpointRequest): void {
    const fork = witnessing.forkIn(ledger, request);
    if (!fork) return;
    const { origin, root, heights, notes } = fork;
    const last = this.#forked.get(origin);
    if (last?.root === root && performance.now() - last.at < sameForkMs) return;
    this.#forked.set(origin, { root, at: performance.now() });
    const { archive, onFork } = this.#tools;
    const registrations = heights.flatMap((height) => archive.decisionAt(height) ?? []);
    if (registrations.length > 0) onFork({ kind: 'checkpoint-fork', registrations, notes });
  }

  /** Returns the refusal if the ledger has moved on. Those who wait share a lack of quorum. */
  #lead(origin: string, request: CheckpointRequest): Promise<Outcome | QuorateError> {
    const outcome = this.#tools
      .lead(request)
      .then((answer) => this.#outcomeOf(answer))
      .finally(() => this.#led.delete(origin));
    this.#led.set(origin, outcome);
    return outcome;
  }

  #outcomeOf(answer: Answer | undefined): Outcome | QuorateError {
    if (answer?.type === 'receipt') {
      const { entry, signature } = answer.receipt.decision;
      const cosigned = { height: entry.height, timestamp: entry.timestamp, signature };
      return { cosignature: witnessing.cosignatureLineFor(this.#tools.ledger(), cosigned) };
    }
    if (answer?.type !== 'refusal') throw new QuorateError('unreachable', 'The request was lost.');
    if (answer.refusal.code === 'no-quorum') throw errorOf(answer.refusal);
    return errorOf(answer.refusal);
  }
}
