import { type Hex, isOwnFailure, QuorateError, type Verify } from '@quorate/core';
import type { Submitted } from '@quorate/core/tlog';
import { HttpRefusal, type NextTurn, takeTurns } from '@quorate/host/http-server';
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

/** A request is led again if it lost a race, and what it raced with still leaves it valid. */
const leadsMax = 3;

/** What a node lends to the witness. */
export interface WitnessTools {
  archive: Archive;
  ledger(): Ledger;
  verify: Verify;
  watch: { checkCanLead(): void; confirm(): Promise<void> };
  /** There is no answer if the request could not be handled. */
  lead(request: CheckpointRequest): Promise<Answer | undefined>;
  onFork(evidence: Evidence): void;
}

/** A signature line, or the size to start from instead. */
export type Outcome = { cosignature: string } | { size: string };

type Verdict = { request: CheckpointRequest } | { cosignature: string } | QuorateError;

/** Answers add-checkpoint. Anyone may call it, so the member sees only requests that can succeed. */
export class Witness {
  readonly #tools: WitnessTools;
  readonly #nextTurn: NextTurn = takeTurns();
  /** By origin: the end of the line of requests that wait to be judged. */
  readonly #lines = new Map<string, Promise<void>>();
  /** By origin: the one request that this member is leading. */
  readonly #led = new Map<string, Promise<unknown>>();
  /** By origin: the root of the head that was last shown to have a rival. */
  readonly #forked = new Map<string, Hex>();

  constructor(tools: WitnessTools) {
    this.#tools = tools;
  }

  /** @throws QuorateError for any other answer than 200 and 409. */
  async addCheckpoint(submitted: Submitted): Promise<Outcome> {
    const { origin } = submitted.checkpoint;
    const { watch, ledger } = this.#tools;
    let isCurrent = false;
    for (let leads = 0; ; ) {
      await this.#awaitTurn(origin);
      watch.checkCanLead();
      const verdict = this.#judge(submitted);
      if (verdict instanceof QuorateError) {
        if (isCurrent && verdict.code === 'size-mismatch') {
          return { size: witnessing.findLog(ledger().witness, origin)?.head?.size ?? '0' };
        }
        // To tlog-witness, 409 means only that the old size is wrong.
        if (isCurrent && verdict.code === 'fork')
          throw new HttpRefusal(422, 'fork', verdict.message);
        if (isCurrent || verdict.code === 'checkpoint-malformed') throw verdict;
        // A member that is behind would name an old size, or not know the log.
        await watch.confirm();
        isCurrent = true;
      } else if ('cosignature' in verdict) {
        return verdict;
      } else if (this.#led.has(origin)) {
        await this.#led.get(origin);
      } else {
        const outcome = await this.#lead(origin, verdict.request);
        if (!(outcome instanceof QuorateError)) return outcome;
        if (++leads === leadsMax) throw new QuorateError('busy', outcome.message);
        // A member refuses only what a current ledger refuses.
        isCurrent = true;
      }
    }
  }

  /** The logs take turns, so a flood for one holds up no other. Unknown origins count as one. */
  async #awaitTurn(origin: string): Promise<void> {
    const key = witnessing.findLog(this.#tools.ledger().witness, origin) ? origin : '';
    const turn = this.#lines.get(key)?.then(this.#nextTurn) ?? this.#nextTurn();
    this.#lines.set(key, turn);
    await turn;
    if (this.#lines.get(key) === turn) this.#lines.delete(key);
  }

  #judge(submitted: Submitted): Verdict {
    const { verify } = this.#tools;
    const ledger = this.#tools.ledger();
    let request: CheckpointRequest | undefined;
    try {
      request = witnessing.requestFor(ledger, submitted, verify);
      this.#lookForFork(ledger, submitted.checkpoint.origin, request);
      const timestamp = timestampFor(ledger, request, Date.now());
      witnessing.applyCheckpoint(ledger, request, { height: ledger.height + 1, timestamp }, verify);
      return { request };
    } catch (error) {
      if (!(error instanceof QuorateError) || isOwnFailure(error)) throw error;
      // It is too soon for a fresh time.
      const head = error.code === 'busy' && request && witnessing.headWith(ledger, request);
      return head ? { cosignature: witnessing.cosignatureLineFor(ledger, head) } : error;
    }
  }

  #lookForFork(ledger: Ledger, origin: string, request: CheckpointRequest): void {
    const fork = witnessing.forkIn(ledger, request);
    const root = witnessing.findLog(ledger.witness, origin)?.head?.root;
    // Checking evidence is slow, and a stranger can send the same rival without end.
    if (!fork || !root || this.#forked.get(origin) === root) return;
    const { archive, onFork } = this.#tools;
    const registrations = fork.heights.flatMap((height) => archive.decisionAt(height) ?? []);
    if (registrations.length < fork.heights.length) return;
    this.#forked.set(origin, root);
    onFork({ kind: 'checkpoint-fork', registrations, notes: fork.notes });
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
