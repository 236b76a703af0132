import { type Hex, toHex } from '@quorate/core';
import {
  type Acceptance,
  type Contribution,
  custodyOf,
  type DealingPlan,
  sealingKeyOf,
} from '@quorate/core/custody';
import { type Context, refusal } from '../context/context.js';
import { flawOfKey } from '../ledger/generations.js';
import { removesMembers } from '../ledger/handover.js';
import { holdersOf, indexOfMember, memberNamed } from '../ledger/roster.js';
import {
  accusationStatement,
  confirmationStatement,
  rosterHashOf,
  sealingKeyStatement,
} from '../ledger/statements.js';
import type { Ceremony } from '../schemas/ledger.js';
import type { Message, MessageOf } from '../schemas/messages.js';
import type { Card } from '../schemas/roster.js';
import { checkerCardsOf, dealersOf, dealingRosterOf, passesMaxOf, planOf } from './plan.js';

export type PassOrder = MessageOf<'enlist' | 'deal' | 'transcript' | 'challenge'>;

/** What this member did in a ceremony's latest pass. Asked again, it gives the same. */
interface Part {
  ceremony: Ceremony;
  pass: number;
  sealing?: { secret: Uint8Array; key: Hex };
  dealt?: { plan: DealingPlan; contribution: Contribution; openings: Hex[] };
  verdict?: Message | undefined;
}

/** A member's side of a ceremony: contributing to the dealing, checking it, and taking its new shard. */
export class Participant {
  readonly #context: Context;
  readonly #parts = new Map<number, Part>();

  constructor(context: Context) {
    this.#context = context;
  }

  forgetClosed(): void {
    const { ceremonies } = this.#context.ledger;
    for (const [height, { sealing }] of this.#parts) {
      if (ceremonies.some((open) => open.height === height)) continue;
      sealing?.secret.fill(0);
      this.#parts.delete(height);
    }
  }

  async onMessage(sender: Card, message: PassOrder): Promise<void> {
    const part = this.#partFor(sender, message.ceremony, message.pass);
    const reply = part && (await this.#replyTo(part, message));
    if (reply) this.#context.send(sender.identityKey, reply);
  }

  /** Only a decided ceremony is served, and only to the coordinator that the ledger names. */
  #partFor(sender: Card, height: number, pass: number): Part | undefined {
    const { ledger } = this.#context;
    const ceremony = ledger.ceremonies.find((open) => open.height === height);
    if (ceremony?.coordinator !== sender.name || pass >= passesMaxOf(ledger, ceremony)) {
      return undefined;
    }
    const known = this.#parts.get(height);
    if (known && known.pass >= pass) return known.pass === pass ? known : undefined;
    known?.sealing?.secret.fill(0);
    const part = { ceremony, pass };
    this.#parts.set(height, part);
    return part;
  }

  async #replyTo(part: Part, message: PassOrder): Promise<Message | undefined> {
    switch (message.type) {
      case 'enlist':
        return this.#enlist(part);
      case 'deal':
        return this.#contribute(part, message);
      case 'transcript':
        part.verdict ??= await this.#judgeDealing(part, message);
        return part.verdict;
      case 'challenge':
        return this.#openParcel(part, message);
    }
  }

  #enlist(part: Part): Message {
    const { ledger, environment } = this.#context;
    const { ceremony, pass } = part;
    if (!part.sealing) {
      const secret = environment.random(32);
      part.sealing = { secret, key: sealingKeyOf(secret) };
    }
    const { key } = part.sealing;
    const signature = environment.identity.sign(
      sealingKeyStatement(ledger.quorum, ceremony.height, pass, key),
    );
    return { type: 'enlisted', ceremony: ceremony.height, pass, sealingKey: { key, signature } };
  }

  #contribute(part: Part, order: MessageOf<'deal'>): Message | undefined {
    const { ledger, environment, holding, ownKey } = this.#context;
    const { ceremony, pass } = part;
    const plan = part.dealt?.plan ?? planOf(ledger, ceremony, order, environment.verify);
    const self = dealersOf(ledger, ceremony).find(({ identityKey }) => identityKey === ownKey);
    if (!self || !plan || (plan.current && !holding)) return undefined;
    const dealer = {
      index: indexOfMember(dealingRosterOf(ledger, ceremony), self.name),
      shard: plan.current && holding?.shard,
      identity: environment.identity,
    };
    const custody = custodyOf(ceremony.roster.scheme);
    part.dealt ??= { plan, ...custody.contribute(plan, dealer, environment.random) };
    const { contribution } = part.dealt;
    return { type: 'contribution', ceremony: ceremony.height, pass, contribution };
  }

  async #judgeDealing(part: Part, order: MessageOf<'transcript'>): Promise<Message | undefined> {
    const { ceremony, pass, sealing } = part;
    const { transcript } = order;
    const { ledger, environment, ownKey } = this.#context;
    const isSelf = ({ identityKey }: Card): boolean => identityKey === ownKey;
    const isHolder = holdersOf(ceremony.roster).some(isSelf);
    const checker = checkerCardsOf(ledger, ceremony).findIndex(isSelf);
    if (!isHolder && checker < 0) return undefined;

    const isStaying = isHolder && this.#context.self !== undefined;
    if (
      isStaying &&
      environment.archive.isFetching &&
      removesMembers(ledger.roster, ceremony.roster)
    ) {
      const message =
        'it is still fetching older entries, which a member that leaves may hold. Try again when its warning history-incomplete has ended, or name it with --absent';
      return {
        type: 'decline',
        ceremony: ceremony.height,
        pass,
        refusal: refusal('busy', message),
      };
    }
    const flaw = flawOfKey(ledger, ceremony, transcript.key);
    if (flaw) return this.#decline(part, flaw);
    const plan = planOf(ledger, ceremony, order, environment.verify);
    if (!plan) return this.#decline(part, 'it names forged sealing keys');
    const index = ceremony.roster.members.findIndex(isSelf);
    const named = isHolder ? plan.recipientKeys[index] : plan.checkerKeys[checker];
    // After a restart. Offering a new key has the coordinator deal again.
    if (!sealing || sealing.key !== named) return this.#enlist(part);

    const custody = custodyOf(ceremony.roster.scheme);
    const { secret } = sealing;
    try {
      const unsound =
        checker >= 0 && (await custody.checkDealing(plan, transcript, checker, secret));
      if (unsound) return this.#decline(part, unsound);
      const rosterHash = rosterHashOf({ ...ceremony.roster, key: transcript.key });
      const acceptance = isHolder && custody.accept(plan, transcript, index, secret);
      const objection = acceptance && this.#takeShard(part, plan, index, rosterHash, acceptance);
      if (objection) return objection;
      const confirmation = confirmationStatement(ledger.quorum, ceremony.height, rosterHash);
      const signature = environment.identity.sign(confirmation);
      return { type: 'confirm', ceremony: ceremony.height, pass, signature };
    } finally {
      secret.fill(0);
    }
  }

  /** Returns the reply, if the shard is not taken. */
  #takeShard(
    part: Part,
    plan: DealingPlan,
    index: number,
    rosterHash: Hex,
    acceptance: Acceptance,
  ): Message | undefined {
    const context = this.#context;
    const { ceremony, pass } = part;
    if (acceptance.outcome === 'refused') return this.#decline(part, acceptance.reason);
    if (acceptance.outcome === 'accused') {
      const { dealer, parcels } = acceptance.dealing;
      const accusation = accusationStatement(plan.context, dealer, parcels[index] ?? '');
      const signature = context.environment.identity.sign(accusation);
      return { type: 'accuse', ceremony: ceremony.height, pass, dealer, signature };
    }

    const shard = toHex(acceptance.shard);
    acceptance.shard.fill(0);
    const held = context.shards.filter((one) => one.ceremony === ceremony.height);
    if (held.length >= passesMaxOf(context.ledger, ceremony)) {
      return this.#decline(part, 'it was dealt too often');
    }
    // Every confirmed shard is kept until the ceremony closes: any of them may be installed.
    const { generation } = ceremony.roster;
    context.addShard({ generation, ceremony: ceremony.height, rosterHash, shard });
    return undefined;
  }

  /** An honest coordinator sends nothing that an honest member declines. */
  #decline({ ceremony, pass }: Part, reason: string): Message {
    this.#context.blame('dealing-invalid', ceremony.coordinator, `sent a false dealing: ${reason}`);
    const declined = refusal('dealing-invalid', reason);
    return { type: 'decline', ceremony: ceremony.height, pass, refusal: declined };
  }

  /** An opening shows the parcel's secret, so it takes the signature of the one it belongs to. */
  #openParcel(
    { ceremony, pass, dealt }: Part,
    { accuser, signature }: MessageOf<'challenge'>,
  ): Message | undefined {
    const index = indexOfMember(ceremony.roster, accuser);
    const accuserKey = memberNamed(ceremony.roster, accuser)?.identityKey;
    const dealing = dealt?.contribution.dealing;
    const opening = dealt?.openings[index];
    if (!accuserKey || !dealing || !opening) return undefined;
    const { plan } = dealt;
    const accusation = accusationStatement(
      plan.context,
      dealing.dealer,
      dealing.parcels[index] ?? '',
    );
    if (!plan.verify(signature, accusation, accuserKey)) return undefined;
    return { type: 'opening', ceremony: ceremony.height, pass, accuser, opening };
  }
}
