import type { ErrorCode } from '@quorate/core';
import type { ClientRequest } from '@quorate/protocol';
import { demand } from '../invariants/violation.js';
import type { Dice } from '../world/dice.js';
import type { Host } from '../world/host.js';
import type { Outcome } from '../world/process.js';
import { describeRequest } from '../world/trace.js';
import type { World } from '../world/world.js';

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
  readonly #world: World;
  readonly #dice: Dice;

  constructor(world: World) {
    this.#world = world;
    this.#dice = world.dice.fork();
  }

  /** Asks once. */
  async send(request: ClientRequest, via: Host): Promise<Outcome> {
    const { trace } = this.#world;
    const isInline = request.type === 'epoch' && request.publication && this.#dice.chance(0.5);
    const proof = isInline ? 'cHJvb2Y=' : undefined;
    const patient = this.#dice.chance(0.3);
    trace.note('client', `asks ${via.label} for ${describeRequest(request)}`);
    const outcome = await via.submit({ request, proof, timeoutMs: this.timeoutMs, patient });
    trace.note('client', `${describeRequest(request)} via ${via.label}: ${verdictOf(outcome)}`);
    return outcome;
  }

  /** Asks one member after another, until one passes judgement. */
  async insist(request: ClientRequest, first = this.anyMember()): Promise<Verdict> {
    let verdict = verdictOf(await this.send(request, first));
    while (setbacks.includes(verdict)) {
      await this.#world.scheduler.sleep(this.#dice.between(50, 1000));
      verdict = verdictOf(await this.send(request, this.anyMember()));
    }
    return verdict;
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
    return this.#dice.pick(this.#dice.chance(0.1) ? hosts : members);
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
