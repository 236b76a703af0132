import { setTimeout as sleep } from 'node:timers/promises';
import { checkIsComplete, type PublicState } from '@quorate/client/documents';
import { type Hex, QuorateError } from '@quorate/core';
import { takeTurns } from '@quorate/host/http-server';
import { memberWithKey, type Report, thresholdOf } from '@quorate/protocol';

/** Anyone can cause a confirmation, so all who need one share it, and there are few in a second. */
const confirmationGapMs = 100;
/** Long enough for a node that has just started to hear from the others. */
const noQuorumMs = 1000;

interface Dependencies extends PublicState {
  ownKey: Hex;
  report(): Report;
  /** Has a threshold confirm that this member has missed nothing. */
  askForReport(): Promise<Report | undefined>;
}

export function noQuorum({ members }: Pick<Report, 'members'>): QuorateError {
  const missing = members.filter(({ reachable }) => !reachable).map(({ name }) => name);
  return new QuorateError(
    'no-quorum',
    `This member does not have ${thresholdOf(members.length)} of ${members.length} behind it. Unreachable: ${missing.join(', ') || 'none'}. Try again, or ask another.`,
  );
}

/** Lets a request on the HTTP port wait for the ledger, and be refused only by a current one. */
export class LedgerWatch {
  readonly #deps: Dependencies;
  #waiting: (() => void)[] = [];
  readonly #nextTurn = takeTurns();
  #rested: Promise<unknown> = Promise.resolve();
  #nextReport: Promise<Report | undefined> | undefined;
  #lacksQuorumSince: number | undefined;

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  /** To be called at each tick, and whenever something may have changed. */
  stir(): void {
    if (this.#lacksQuorumSince !== undefined) this.#noteQuorum();
    for (const resume of this.#waiting.splice(0)) resume();
  }

  /** Resolves at the next `stir`. */
  async news(gone: AbortSignal): Promise<void> {
    await new Promise<void>((resume) => this.#waiting.push(resume));
    gone.throwIfAborted();
  }

  /** @throws QuorateError if this node cannot lead a request. */
  checkCanLead(): void {
    const { ledger, ownKey } = this.#deps;
    checkIsComplete(this.#deps);
    if (memberWithKey(ledger().roster, ownKey)) return;
    throw new QuorateError('not-a-member', 'This node is not a member. Ask one that is.');
  }

  /** For a sender that has little time to try another member. It soon refuses if too few are in reach. */
  async quorumInReach(gone: AbortSignal): Promise<void> {
    while (!this.#noteQuorum()) {
      this.#lacksQuorumSince ??= performance.now();
      const isLong = performance.now() - this.#lacksQuorumSince >= noQuorumMs;
      if (isLong) throw noQuorum(this.#deps.report());
      await this.news(gone);
    }
  }

  #noteQuorum(): boolean {
    const { members } = this.#deps.report();
    const isThere =
      members.filter(({ reachable }) => reachable).length >= thresholdOf(members.length);
    if (isThere) this.#lacksQuorumSince = undefined;
    return isThere;
  }

  /**
   * Resolves once the ledger has every entry that was acknowledged before this call. A member that
   * is behind would see gaps, unknown namespaces and wrong keys that are not there.
   */
  async confirm(): Promise<void> {
    this.#nextReport ??= this.#rested.then(() => {
      this.#nextReport = undefined;
      const report = this.#deps.askForReport();
      this.#rested = report.then(() => sleep(confirmationGapMs));
      return report;
    });
    const report = await this.#nextReport;
    if (!report?.current) throw noQuorum(report ?? { members: [] });
    // All who shared the report would otherwise be judged again in one burst.
    await this.#nextTurn();
  }
}
