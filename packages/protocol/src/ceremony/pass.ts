import type { Hex } from '@quorate/core';
import {
  type Contribution,
  type Custody,
  custodyOf,
  type Dealing,
  type DealingPlan,
  isSealingKey,
  type Transcript,
} from '@quorate/core/custody';
import { type Context, refusal } from '../context/context.js';
import { type Refusal, refusalOf } from '../fields.js';
import { checkersOf } from '../ledger/checkers.js';
import { flawOfKey } from '../ledger/generations.js';
import { indexOfMember, memberWithKey, thresholdOf } from '../ledger/roster.js';
import {
  accusationStatement,
  confirmationStatement,
  rosterHashOf,
  sealingKeyStatement,
} from '../ledger/statements.js';
import type { Ceremony } from '../schemas/ledger.js';
import type { MessageOf, SealingKey } from '../schemas/messages.js';
import type { InstallRequest } from '../schemas/requests.js';
import type { Card, Roster } from '../schemas/roster.js';
import { dealersOf, dealingRosterOf, enlisteesOf, planOf } from './plan.js';
import { Roll } from './roll.js';

export type PassReply = MessageOf<
  'enlisted' | 'contribution' | 'confirm' | 'decline' | 'accuse' | 'opening'
>;

export type PassOutcome =
  | { type: 'dealt'; install: InstallRequest }
  | { type: 'again'; spoiledBy?: string }
  | { type: 'failed'; refusal: Refusal };

interface Dispute {
  accuser: Card;
  dealer: Card;
  dealing: Dealing;
  signature: Hex;
}

/** One try at dealing, as the coordinator sees it: gather sealing keys, contributions and confirmations. */
export class Pass {
  readonly number: number;
  outcome: PassOutcome | undefined;
  readonly #context: Context;
  readonly #ceremony: Ceremony;
  readonly #custody: Custody;
  readonly #dealingRoster: Roster;
  /** Dealers that are left out of this pass and all later ones. */
  readonly #excluded: Set<string>;
  readonly #stepMs: number;
  readonly #contributions = new Map<number, Contribution>();
  /** The contributors whose own dealings are in the transcript. */
  readonly #dealtBy = new Set<number>();
  readonly #sealingKeys: Roll<SealingKey>;
  readonly #confirmations: Roll<Hex>;
  #plan: DealingPlan | undefined;
  #transcript: Transcript | undefined;
  #dispute: Dispute | undefined;
  #stepStartedAt: number;
  #sentAt = Number.NEGATIVE_INFINITY;

  constructor(
    context: Context,
    ceremony: Ceremony,
    { number, excluded, stepMs }: { number: number; excluded: Set<string>; stepMs: number },
  ) {
    this.number = number;
    this.#context = context;
    this.#ceremony = ceremony;
    this.#custody = custodyOf(ceremony.roster.scheme);
    this.#dealingRoster = dealingRosterOf(context.ledger, ceremony);
    this.#sealingKeys = Roll.forEnlisting(context.ledger, ceremony);
    this.#confirmations = new Roll(ceremony, checkersOf(context.ledger, ceremony));
    this.#excluded = excluded;
    this.#stepMs = stepMs;
    this.#stepStartedAt = context.now.steadyMs;
  }

  async onReply(from: Hex, reply: PassReply): Promise<void> {
    if (this.outcome) return;
    if (reply.type === 'enlisted') return this.#onEnlisted(from, reply.sealingKey);
    const plan = this.#plan;
    if (!plan) return;
    if (reply.type === 'contribution') return this.#onContribution(plan, from, reply.contribution);
    if (reply.type === 'opening') return this.#onOpening(plan, from, reply);

    const sender = this.#confirmations.awaitedWithKey(from);
    if (!sender || !this.#transcript) return;
    if (reply.type === 'confirm') return this.#onConfirm(sender, this.#transcript, reply.signature);
    // A member must not be able to block its own removal.
    if (!this.#confirmations.isHolder(sender)) return;
    if (reply.type === 'accuse') return this.#onAccuse(plan, sender, this.#transcript, reply);
    const reason = `${sender.name} refused its shard: ${reply.refusal.message}.`;
    const code = reply.refusal.code === 'busy' ? 'busy' : 'dealing-invalid';
    this.#fail(refusal(code, reason, [sender.name]));
  }

  #onEnlisted(from: Hex, sealingKey: SealingKey): void {
    const { ledger, environment } = this.#context;
    const sender = (this.#plan ? this.#confirmations : this.#sealingKeys).awaitedWithKey(from);
    const signed = sealingKeyStatement(
      ledger.quorum,
      this.#ceremony.height,
      this.number,
      sealingKey.key,
    );
    if (!sender || !environment.verify(sealingKey.signature, signed, from)) return;
    if (!this.#plan) {
      // No dealer could serve an unusable key, and its owner could then accuse them all.
      if (!isSealingKey(sealingKey.key)) return;
      this.#sealingKeys.record(sender, sealingKey);
      if (this.#sealingKeys.awaited.length > 0) return;
      const order = { pass: this.number, recipients: this.#recipients() };
      this.#plan = planOf(ledger, this.#ceremony, order, environment.verify);
      this.#startStep();
      return;
    }
    // It restarted, and cannot open what is sealed to the key it gave.
    const hasNewKey = this.#sealingKeys.answers.get(from)?.answer.key !== sealingKey.key;
    if (hasNewKey && this.#confirmations.isHolder(sender)) {
      this.outcome = { type: 'again', spoiledBy: sender.name };
    }
  }

  async #onContribution(plan: DealingPlan, from: Hex, contribution: Contribution): Promise<void> {
    const context = this.#context;
    const dealer = this.#awaitedDealers().find(({ identityKey }) => identityKey === from);
    if (this.#transcript || !dealer) return;
    const index = indexOfMember(this.#dealingRoster, dealer.name);
    if (!this.#custody.isContribution(plan, index, contribution)) {
      this.#excluded.add(dealer.name);
      context.blame('dealing-invalid', dealer.name, 'sent a bad shard or dealing');
      return;
    }
    this.#contributions.set(index, contribution);
    if (contribution.dealing) this.#dealtBy.add(index);
    if (this.#contributions.size < thresholdOf(this.#dealingRoster.members.length)) return;

    try {
      const { random } = context.environment;
      this.#transcript = await this.#custody.assemble(plan, this.#contributions, random);
    } catch (error) {
      return this.#fail(refusalOf(error));
    } finally {
      this.#contributions.clear();
    }
    if (flawOfKey(context.ledger, this.#ceremony, this.#transcript.key)) {
      this.outcome = { type: 'again' };
    }
    this.#startStep();
  }

  #onConfirm(sender: Card, { key }: Transcript, signature: Hex): void {
    const { height, changeId } = this.#ceremony;
    const roster = { ...this.#ceremony.roster, key };
    const signed = confirmationStatement(this.#context.ledger.quorum, height, rosterHashOf(roster));
    if (!this.#context.environment.verify(signature, signed, sender.identityKey)) return;
    this.#confirmations.record(sender, signature);
    if (this.#confirmations.awaited.length > 0) return;
    const confirmations = [...this.#confirmations.answers.values()].map(({ name, answer }) => ({
      member: name,
      signature: answer,
    }));
    this.outcome = {
      type: 'dealt',
      install: { type: 'install', ceremony: height, changeId, roster, confirmations },
    };
  }

  /** An accusation convicts nobody: the dealer gets to show what the parcel held. */
  #onAccuse(
    plan: DealingPlan,
    accuser: Card,
    { dealings }: Transcript,
    accusation: MessageOf<'accuse'>,
  ): void {
    const { dealer: index, signature } = accusation;
    const dealing = dealings.find(({ dealer }) => dealer === index);
    const dealer = this.#dealingRoster.members[index];
    if (this.#dispute || !dealing || !dealer) return;
    // What this member dealt itself, it knows to be right.
    if (!this.#dealtBy.has(index)) {
      this.#rejectAccusation(accuser.name, this.#ceremony.coordinator);
      return;
    }
    const parcel = dealing.parcels[indexOfMember(this.#ceremony.roster, accuser.name)] ?? '';
    const signed = accusationStatement(plan.context, index, parcel);
    if (!plan.verify(signature, signed, accuser.identityKey)) return;
    this.#dispute = { accuser, dealer, dealing, signature };
    this.#startStep();
  }

  #onOpening(plan: DealingPlan, from: Hex, { accuser: name, opening }: MessageOf<'opening'>): void {
    const dispute = this.#dispute;
    if (
      dispute?.accuser.name !== name ||
      dispute.dealer !== memberWithKey(this.#dealingRoster, from)
    ) {
      return;
    }
    const { dealer, dealing } = dispute;
    const recipient = indexOfMember(this.#ceremony.roster, name);
    if (this.#custody.clearsDealer(plan, dealing, recipient, opening)) {
      this.#rejectAccusation(name, dealer.name);
    } else {
      this.#context.blame('dealing-invalid', dealer.name, `dealt ${name} a bad shard`);
      this.#leaveOut(dealer);
    }
  }

  #rejectAccusation(accuser: string, dealer: string): void {
    const reason = `${accuser} accused ${dealer} of a bad shard, but the shard was right. Remove ${accuser} or leave it out with --absent.`;
    this.#fail(refusal('accusation-false', reason, [accuser]));
  }

  advance(): void {
    const context = this.#context;
    if (this.outcome) return;
    if (context.since(this.#stepStartedAt) >= this.#stepMs) {
      this.#timeOut();
      return;
    }
    if (!context.isUnanswered(this.#sentAt)) return;
    this.#sentAt = context.now.steadyMs;
    const inPass = { ceremony: this.#ceremony.height, pass: this.number };
    const transcript = this.#transcript;
    const recipients = this.#recipients();
    if (this.#dispute) {
      const { dealer, accuser, signature } = this.#dispute;
      context.sendToEach([dealer], {
        type: 'challenge',
        ...inPass,
        accuser: accuser.name,
        signature,
      });
    } else if (transcript) {
      context.sendToEach(this.#confirmations.awaited, {
        type: 'transcript',
        ...inPass,
        recipients,
        transcript,
      });
    } else if (this.#plan) {
      context.sendToEach(this.#awaitedDealers(), { type: 'deal', ...inPass, recipients });
    } else {
      context.sendToEach(this.#sealingKeys.awaited, { type: 'enlist', ...inPass });
    }
  }

  #timeOut(): void {
    if (this.#dispute) {
      const { dealer, accuser } = this.#dispute;
      this.#context.blame(
        'member-silent',
        dealer.name,
        `did not answer ${accuser.name}'s accusation`,
      );
      this.#leaveOut(dealer);
      return;
    }
    const isDealing = this.#plan && !this.#transcript;
    const { awaited } = this.#plan ? this.#confirmations : this.#sealingKeys;
    const silent = isDealing ? this.#awaitedDealers() : awaited;
    const names = silent.map(({ name }) => name);
    const reason = !isDealing
      ? `${names.join(', ')} did not take or check a new shard, so nothing was changed. Start what is down, remove it in the same change, or leave it out with --absent.`
      : `Too few members dealt, so nothing was changed. Silent: ${names.join(', ') || 'none'}. Left out: ${[...this.#excluded].join(', ') || 'none'}.`;
    this.#fail(refusal('member-silent', reason, names));
  }

  #awaitedDealers(): Card[] {
    return dealersOf(this.#context.ledger, this.#ceremony).filter(
      ({ name }) =>
        !this.#excluded.has(name) &&
        !this.#contributions.has(indexOfMember(this.#dealingRoster, name)),
    );
  }

  #recipients(): (SealingKey | null)[] {
    return enlisteesOf(this.#context.ledger, this.#ceremony).map(
      ({ identityKey }) => this.#sealingKeys.answers.get(identityKey)?.answer ?? null,
    );
  }

  #startStep(): void {
    this.#stepStartedAt = this.#context.now.steadyMs;
    this.#sentAt = Number.NEGATIVE_INFINITY;
  }

  #leaveOut({ name }: Card): void {
    this.#excluded.add(name);
    this.outcome = { type: 'again', spoiledBy: name };
  }

  #fail(refusal: Refusal): void {
    this.outcome = { type: 'failed', refusal };
  }
}
