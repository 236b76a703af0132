import type { ErrorCode } from '@quorate/core';
import type { Submission } from '@quorate/protocol';
import { demand } from '../invariants/violation.js';
import type { Dice } from '../world/dice.js';
import type { Host } from '../world/host.js';
import type { Outcome } from '../world/process.js';
import { describeRequest } from '../world/trace.js';
import type { World } from '../world/world.js';

type ClientRequest = Submission['request'];

export type Verdict = 'granted' | 'lost' | ErrorCode;

/** These say nothing about the request, only about the moment or the member that was asked. */
const setbacks: Verdict[] = [
  'lost',
  'no-quorum',
  'unreachable',
  'busy',
  'proof-unavailable',
  'not-a-member',
];

export function verdictOf(outcome: Outcome): Verdict {
  if (outcome.type === 'refusal') return outcome.refusal.code;
  return outcome.type === 'receipt' ? 'granted' : 'lost';
}

/** Sends requests to members. Only a crash cuts it off: it is on every side of a partition. */
export class Client {
  timeoutMs = 30_000;
  /** The chance that it hangs up early, when it means to ask again. */
  hastiness = 0;
  readonly #world: World;
  readonly #dice: Dice;

  constructor(world: World) {
    this.#world = world;
    this.#dice = world.dice.fork();
  }

  /** Asks once. */
  async send(request: ClientRequest, via: Host, hangUpAfterMs?: number): Promise<Outcome> {
    const { trace } = this.#world;
    const isInline = request.type === 'epoch' && request.publication && this.#dice.chance(0.5);
    const proof = isInline ? 'cHJvb2Y=' : undefined;
    const patient = this.#dice.chance(0.3);
    trace.note('client', `asks ${via.label} for ${describeRequest(request)}`);
    const order = { request, proof, timeoutMs: this.timeoutMs, patient };
    const outcome = await via.submit(order, hangUpAfterMs);
    trace.note('client', `${describeRequest(request)} via ${via.label}: ${verdictOf(outcome)}`);
    return outcome;
  }

  /** Asks one member after another, until one passes judgement. */
  async insist(request: ClientRequest, first = this.anyMember()): Promise<Verdict> {
    let verdict = await this.#try(request, first);
    while (this.#isSetback(verdict)) {
      await this.#world.scheduler.sleep(this.#dice.between(50, 500));
      verdict = await this.#try(request, this.anyMember());
    }
    return verdict;
  }

  /** While all clocks are wrong, a good change looks expired. */
  #isSetback(verdict: Verdict): boolean {
    if (verdict === 'change-expired') return this.#world.clockError.worstMs > 0;
    return setbacks.includes(verdict);
  }

  /** Now and then it hangs up. A verdict is unsigned, so that of a flawed member is worthless. */
  async #try(request: ClientRequest, via: Host): Promise<Verdict> {
    const isHasty = !via.isHonest || this.#dice.chance(this.hastiness);
    const outcome = await this.send(
      request,
      via,
      isHasty ? this.#dice.between(1, 1500) : undefined,
    );
    return via.isHonest ? verdictOf(outcome) : 'lost';
  }

  /** A report that says it is current must show all that was acknowledged before it was asked for. */
  async checkReport(via: Host): Promise<void> {
    const { acknowledgedHeight } = this.#world.answers;
    const report = await via.report();
    if (!report?.current || !via.isHonest) return;
    demand(
      report.height >= acknowledgedHeight,
      5,
      `${via.label} reported height ${report.height} as current, after ${acknowledgedHeight} was acknowledged`,
    );
  }

  /** Insists, and ends the run on any verdict but those listed. */
  async expect(request: ClientRequest, allowed: Verdict[], first?: Host): Promise<Verdict> {
    return checkVerdict(request, allowed, await this.insist(request, first));
  }

  /** For a settled network, in which the first member asked must do. */
  async expectAtOnce(request: ClientRequest, via: Host): Promise<void> {
    checkVerdict(request, ['granted'], verdictOf(await this.send(request, via)));
  }

  /** Now and then it goes by an old list, and asks a node that is not a member. */
  anyMember(): Host {
    const { hosts, members } = this.#world;
    if (this.#dice.chance(0.1)) return this.#dice.pick(hosts);
    const { key } = this.#dice.pick(members);
    return this.#dice.pick(hosts.filter((host) => host.key === key));
  }
}

function checkVerdict(request: ClientRequest, allowed: Verdict[], verdict: Verdict): Verdict {
  demand(
    allowed.includes(verdict),
    5,
    `${describeRequest(request)} ended as ${verdict}, not as ${allowed.join(' or ')}`,
  );
  return verdict;
}
