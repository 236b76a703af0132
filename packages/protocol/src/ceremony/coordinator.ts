import type { Hex } from '@quorate/core';
import { type Context, refusal } from '../context/context.js';
import { ceremonyStepMs, timing } from '../context/timing.js';
import type { Refusal } from '../fields.js';
import { limits } from '../limits.js';
import type { Ceremony } from '../schemas/ledger.js';
import type { Request } from '../schemas/requests.js';
import type { Card } from '../schemas/roster.js';
import { Pass, type PassOutcome, type PassReply } from './pass.js';
import { passesMaxOf } from './plan.js';

/** The requests that this member leads. */
interface Intake {
  submitOwn(request: Request): void;
  withId(requestId: Hex): { deadline: number; failure: Refusal | undefined }[];
}

interface Run {
  ceremony: Ceremony;
  excluded: Set<string>;
  /** How many passes had to be repeated because of each member. */
  spoiled: Map<string, number>;
  stepMs: number;
  pass?: Pass;
  /** The entry that will close the ceremony, once that is known. */
  closing?: Request;
}

/** Names who spoiled the most passes. Who spoiled the last may only have restarted at a bad time. */
function outOfPasses(passes: number, spoiled: Map<string, number>): Refusal {
  const [worst] = [...spoiled].sort(([, left], [, right]) => right - left);
  if (!worst) return refusal('dealing-invalid', `Dealing failed ${passes} times.`);
  const [name, times] = worst;
  const reason = `Dealing failed ${passes} times, ${times} of them because of ${name}. Remove ${name} or leave it out with --absent.`;
  return refusal('dealing-invalid', reason, [name]);
}

/** Leads the ceremony that this member began, until an entry installs or abandons it. */
export class Coordinator {
  readonly #context: Context;
  readonly #intake: Intake;
  /** A ceremony up to here was begun by an earlier process, whose passes this one cannot know. */
  readonly #heightAtStart: number;
  #run: Run | undefined;
  #submittedAt = Number.NEGATIVE_INFINITY;

  constructor(context: Context, intake: Intake) {
    this.#context = context;
    this.#intake = intake;
    this.#heightAtStart = context.ledger.height;
  }

  async onReply(from: Hex, reply: PassReply): Promise<void> {
    const run = this.#run;
    if (run?.ceremony.height !== reply.ceremony || run.pass?.number !== reply.pass) return;
    await run.pass.onReply(from, reply);
  }

  advance(self: Card): void {
    const context = this.#context;
    const { ceremonies } = context.ledger;
    const own = ceremonies.find(({ coordinator }) => coordinator === self.name);
    if (own?.height !== this.#run?.ceremony.height) this.#run = own && this.#begin(own);
    const run = this.#run;
    if (run && !run.closing) this.#deal(run);

    if (context.since(this.#submittedAt) < timing.resendMs) return;
    // A coordinator that died must not leave its pending shards on every disk for ever.
    const closings: Request[] = ceremonies
      .filter((open) => open !== own && context.now.wallMs > open.expiresAt + limits.clockSkewMs)
      .map(({ height }) => ({ type: 'abandon', ceremony: height }));
    if (run?.closing) closings.push(run.closing);
    for (const request of closings) this.#intake.submitOwn(request);
    if (closings.length > 0) this.#submittedAt = context.now.steadyMs;
  }

  #begin(ceremony: Ceremony): Run {
    const context = this.#context;
    const deadlines = this.#intake.withId(ceremony.changeId).map(({ deadline }) => deadline);
    // Giving up in good time lets the answer name the silent member.
    const remainingMs = Math.max(0, ...deadlines.map((deadline) => -context.since(deadline)));
    const pace = { roster: ceremony.roster, roundTripMs: context.roundTripMs };
    const stepMs = Math.min(ceremonyStepMs(pace), remainingMs / 2);
    const run: Run = { ceremony, excluded: new Set(), spoiled: new Map(), stepMs };
    // With nobody waiting for it, a change must not apply long after it seemed to fail.
    if (deadlines.length === 0 || ceremony.height <= this.#heightAtStart) {
      this.#close(run, { type: 'abandon', ceremony: ceremony.height });
    }
    return run;
  }

  #deal(run: Run): void {
    run.pass?.advance();
    const outcome: PassOutcome | undefined = run.pass ? run.pass.outcome : { type: 'again' };
    if (outcome?.type === 'dealt') this.#close(run, outcome.install);
    if (outcome?.type === 'failed') this.#abandon(run, outcome.refusal);
    if (outcome?.type !== 'again') return;

    const { ceremony, excluded, stepMs } = run;
    const number = run.pass ? run.pass.number + 1 : 0;
    const { spoiledBy } = outcome;
    if (spoiledBy) run.spoiled.set(spoiledBy, (run.spoiled.get(spoiledBy) ?? 0) + 1);
    if (number >= passesMaxOf(this.#context.ledger, ceremony)) {
      this.#abandon(run, outOfPasses(number, run.spoiled));
      return;
    }
    run.pass = new Pass(this.#context, ceremony, { number, excluded, stepMs });
    run.pass.advance();
  }

  #abandon(run: Run, failure: Refusal): void {
    for (const pending of this.#intake.withId(run.ceremony.changeId)) pending.failure = failure;
    this.#close(run, { type: 'abandon', ceremony: run.ceremony.height });
  }

  #close(run: Run, closing: Request): void {
    run.closing = closing;
    this.#submittedAt = Number.NEGATIVE_INFINITY;
  }
}
