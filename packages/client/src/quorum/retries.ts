import { type ErrorCode, QuorateError } from '@quorate/core';
import { type ClientRequest, faultsOf, type Report } from '@quorate/protocol';

export const defaultTimeoutMs = 10 * 60_000;

/** After these, the request may still take effect. */
const inconclusive: ErrorCode[] = ['unreachable', 'no-quorum'];
/** These say nothing about the request. */
const aboutTheMember: ErrorCode[] = [...inconclusive, 'not-a-member', 'busy'];
/** These hold for a member or a moment, so they do not show that votes cast earlier are void. */
const forTheMoment: ErrorCode[] = ['not-a-member', 'busy', 'change-expired', 'version-unsupported'];
/** These end a ceremony or a test. Running one again unasked would take long, and hide a fault. */
const forTheAdmin: ErrorCode[] = [
  'member-silent',
  'dealing-invalid',
  'accusation-false',
  'enrollment-failed',
];

function isRosterChange(request: ClientRequest): boolean {
  return request.type === 'change' && request.change.action.type === 'roster';
}

/** For a request that needs no slow check. */
export const shortTurnMs = 20_000;

/** Generous for an honest member: a megabyte of proof a second, or a roster change's tests. */
function firstTurnMs(request: ClientRequest): number {
  if (request.type === 'change') return isRosterChange(request) ? 180_000 : shortTurnMs;
  return request.publication ? shortTurnMs + request.publication.proofBytes / 1000 : 180_000;
}

/**
 * Decides when a request goes to another member. Only a receipt is signed: a member that lies
 * could refuse a good request, or sit on it. So each gets a turn of limited length, and a refusal
 * is believed when more than f members have given it.
 */
export class Retries {
  readonly #deadline: number;
  readonly #isPatient: boolean;
  readonly #isPinned: boolean;
  readonly #isRosterChange: boolean;
  readonly #refusals = new Map<string, QuorateError>();
  #turnMs: number;
  #failures = 0;
  /** The first member that may have proposed the request, and gave no verdict. */
  #undecidedAt: string | undefined;

  constructor(
    request: ClientRequest,
    { timeoutMs, isPinned }: { timeoutMs: number | undefined; isPinned: boolean },
    since = performance.now(),
  ) {
    this.#deadline = since + (timeoutMs ?? defaultTimeoutMs);
    this.#isPatient = timeoutMs !== undefined;
    this.#isPinned = isPinned;
    this.#isRosterChange = isRosterChange(request);
    this.#turnMs = isPinned ? Number.POSITIVE_INFINITY : firstTurnMs(request);
  }

  get mayHaveGotThrough(): boolean {
    return this.#failures > this.#refusals.size;
  }

  nextTurnMs(): number {
    return Math.max(0, Math.ceil(Math.min(this.#turnMs, this.#deadline - performance.now())));
  }

  /** Throws if this failure is the end of the request. `report` is what that member said first. */
  consider(error: unknown, member: string, report: Report, members: number): void {
    if (!(error instanceof QuorateError)) throw error;
    const isDeclined = error.code === 'busy' && error.culprits.length > 0;
    if (this.#isRosterChange && (isDeclined || forTheAdmin.includes(error.code))) {
      const caution = `That is the word of ${member}; before you act against a member, confirm it --via ${faultsOf(members)} more.`;
      throw new QuorateError(error.code, `${error.message} ${caution}`, error.culprits);
    }
    if (this.#isPinned) throw error;
    this.#failures++;
    if (inconclusive.includes(error.code)) this.#undecidedAt ??= member;
    if (!aboutTheMember.includes(error.code)) {
      // The same member again means that no other can be reached.
      if (this.#refusals.has(member)) throw this.#qualified(error);
      this.#refusals.set(member, error);
      const alike = [...this.#refusals.values()].filter(({ code }) => code === error.code);
      if (alike.length > faultsOf(members)) throw this.#qualified(error);
    }
    if (error.code === 'no-quorum') this.#turnMs *= 2;
    // Had any member had a quorum behind it, that one would have been asked.
    const isHopeless = error.code === 'no-quorum' && !report.current && !this.#isPatient;
    const isOver = this.#failures >= 2 * members || this.#deadline - performance.now() < 100;
    if (isHopeless || isOver) throw this.#qualified(error);
  }

  #qualified(error: QuorateError): QuorateError {
    if (!forTheMoment.includes(error.code) || this.#undecidedAt === undefined) return error;
    const message = `The request may still take effect through ${this.#undecidedAt}, which gave no verdict. ${error.message}`;
    return new QuorateError('no-quorum', message, error.culprits);
  }
}
