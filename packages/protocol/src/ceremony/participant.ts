import { type Hex, toHex } from '@quorate/core';
import {
  type Contribution,
  custodyOf,
  type DealingPlan,
  type Transcript,
} from '@quorate/core/custody';
import { flawOfKey } from '../ledger/generations.js';
import { type Context, refusal } from '../member/context.js';
import { holdersOf, indexOfMember, memberNamed } from '../roster.js';
import type { Ceremony } from '../schemas/ledger.js';
import type { Message, MessageOf } from '../schemas/messages.js';
import type { Card } from '../schemas/roster.js';
import { accusationStatement, confirmationStatement, rosterHashOf } from '../statements.js';
import { dealersOf, dealingRosterOf, passesMaxOf, planOf } from './plan.js';

/** What this member did in a ceremony's latest pass. Asked again, it gives the same. */
interface Part {
  ceremony: Ceremony;
  pass: number;
  plan: DealingPlan;
  dealt?: { contribution: Contribution; openings: Hex[] };
  verdict?: Message;
}

/** A member's side of a ceremony: contributing to the dealing, and taking its new shard. */
export class Participant {
  readonly #context: Context;
  readonly #parts = new Map<number, Part>();

  constructor(context: Context) {
    this.#context = context;
  }

  forgetClosed(): void {
    const { ceremonies } = this.#context.ledger;
    for (const height of this.#parts.keys()) {
      if (!ceremonies.some((open) => open.height === height)) this.#parts.delete(height);
    }
  }

  onMessage(sender: Card, message: MessageOf<'deal' | 'transcript' | 'challenge'>): void {
    const part = this.#partFor(sender, message.ceremony, message.pass);
    const reply = part && this.#replyTo(part, message);
    if (reply) this.#context.send(sender.identityKey, reply);
  }

  /** Only a decided ceremony is served, and only to the coordinator that the ledger names. */
  #partFor(sender: Card, height: number, pass: number): Part | undefined {
    const { ledger, environment } = this.#context;
    const ceremony = ledger.ceremonies.find((open) => open.height === height);
    if (ceremony?.coordinator !== sender.name || pass >= passesMaxOf(ledger, ceremony)) {
      return undefined;
    }
    const known = this.#parts.get(height);
    if (known && known.pass >= pass) return known.pass === pass ? known : undefined;
    const part = { ceremony, pass, plan: planOf(ledger, ceremony, pass, environment.verify) };
    this.#parts.set(height, part);
    return part;
  }

  #replyTo(
    part: Part,
    message: MessageOf<'deal' | 'transcript' | 'challenge'>,
  ): Message | undefined {
    switch (message.type) {
      case 'deal':
        return this.#contribute(part);
      case 'transcript':
        part.verdict ??= this.#takeShard(part, message.transcript);
        return part.verdict;
      case 'challenge':
        return this.#openParcel(part, message);
    }
  }

  #contribute(part: Part): Message | undefined {
    const { ledger, environment, holding, ownKey } = this.#context;
    const { ceremony, pass, plan } = part;
    const self = dealersOf(ledger, ceremony).find(({ identityKey }) => identityKey === ownKey);
    if (!self || (plan.current && !holding)) return undefined;
    const dealer = {
      index: indexOfMember(dealingRosterOf(ledger, ceremony), self.name),
      shard: plan.current && holding?.shard,
      identity: environment.identity,
    };
    part.dealt ??= custodyOf(ceremony.roster.scheme).contribute(plan, dealer, environment.random);
    const { contribution } = part.dealt;
    return { type: 'contribution', ceremony: ceremony.height, pass, contribution };
  }

  #takeShard({ ceremony, pass, plan }: Part, transcript: Transcript): Message | undefined {
    const context = this.#context;
    const { ledger, environment, ownKey } = context;
    const self = holdersOf(ceremony.roster).find(({ identityKey }) => identityKey === ownKey);
    if (!self) return undefined;
    const inPass = { ceremony: ceremony.height, pass };
    const decline = (reason: string): Message => ({
      type: 'decline',
      ...inPass,
      refusal: refusal('dealing-invalid', reason),
    });

    const flaw = flawOfKey(ledger, ceremony, transcript.key);
    if (flaw) return decline(flaw);
    const held = context.shards.filter((shard) => shard.ceremony === ceremony.height);
    if (held.length >= passesMaxOf(ledger, ceremony)) return decline('it was dealt too often');

    const index = indexOfMember(ceremony.roster, self.name);
    const custody = custodyOf(ceremony.roster.scheme);
    const acceptance = custody.accept(plan, transcript, index, environment.sealingSecret);
    if (acceptance.outcome === 'refused') return decline(acceptance.reason);
    if (acceptance.outcome === 'accused') {
      const { dealer, parcels } = acceptance.dealing;
      const accusation = accusationStatement(plan.context, dealer, parcels[index] ?? '');
      return {
        type: 'accuse',
        ...inPass,
        dealer,
        signature: environment.identity.sign(accusation),
      };
    }

    // Every confirmed shard is kept until the ceremony closes: any of them may be installed.
    const rosterHash = rosterHashOf({ ...ceremony.roster, key: transcript.key });
    const { generation } = ceremony.roster;
    const shard = toHex(acceptance.shard);
    acceptance.shard.fill(0);
    context.addShard({ generation, ceremony: ceremony.height, rosterHash, shard });
    const confirmation = confirmationStatement(ledger.quorum, ceremony.height, rosterHash);
    return { type: 'confirm', ...inPass, signature: environment.identity.sign(confirmation) };
  }

  /** An opening shows the parcel's secret, so it takes the signature of the one it belongs to. */
  #openParcel(
    { ceremony, pass, plan, dealt }: Part,
    { accuser, signature }: MessageOf<'challenge'>,
  ): Message | undefined {
    const index = indexOfMember(ceremony.roster, accuser);
    const accuserKey = memberNamed(ceremony.roster, accuser)?.identityKey;
    const dealing = dealt?.contribution.dealing;
    const opening = dealt?.openings[index];
    if (!accuserKey || !dealing || !opening) return undefined;
    const accusation = accusationStatement(
      plan.context,
      dealing.dealer,
      dealing.parcels[index] ?? '',
    );
    if (!plan.verify(signature, accusation, accuserKey)) return undefined;
    return { type: 'opening', ceremony: ceremony.height, pass, accuser, opening };
  }
}
