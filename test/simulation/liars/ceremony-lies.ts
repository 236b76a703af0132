// What a liar makes of its own member's messages in a roster change.
import { type Hex, statement } from '@quorate/core';
import { custodyOf, sealingKeyOf } from '@quorate/core/custody';
import type { Message, MessageOf } from '@quorate/protocol';
import {
  accusationStatement,
  sealingKeyStatement,
} from '../../../packages/protocol/src/ledger/statements.js';
import { flipped } from './cabal.js';
import { falseDealing } from './false-dealing.js';
import { type Lie, lie, type Occasion } from './lie.js';
import { situationOf } from './situation.js';

type Contribution = MessageOf<'contribution'>;

function signedKey(
  key: Hex,
  { ceremony, pass }: { ceremony: number; pass: number },
  { cabal, liar }: Occasion,
): { key: Hex; signature: Hex } {
  const signed = sealingKeyStatement(cabal.world.quorum, ceremony, pass, key);
  return { key, signature: liar.identity.signer.sign(signed) };
}

/** Deals afresh with the real code, but to a plan or from a secret of its own choosing. */
function redealt(message: Contribution, occasion: Occasion, flaw: 'degree' | 'secret'): Message {
  const { cabal, dice, liar, to } = occasion;
  const { dealing } = message.contribution;
  const situation = situationOf(cabal.lastHeard(liar, to, 'deal'), occasion);
  const shard = cabal.holdingOf(liar)?.shard;
  if (!dealing || !situation || (situation.plan.current && !shard)) return message;
  const { ceremony, plan } = situation;
  const threshold = plan.threshold + (flaw === 'degree' ? 1 : 0);
  const secret = flaw === 'secret' ? shard?.map((byte, at) => (at === 0 ? byte ^ 1 : byte)) : shard;
  const { contribution } = custodyOf(ceremony.roster.scheme).contribute(
    { ...plan, threshold },
    { index: dealing.dealer, shard: secret, identity: liar.identity.signer },
    (length) => dice.bytes(length),
  );
  return { ...message, contribution };
}

function withBadParcel(message: Contribution, occasion: Occasion): Message {
  const { cabal, dice, liar, to } = occasion;
  const { shard, dealing } = message.contribution;
  if (shard) return { ...message, contribution: { shard: flipped(shard) } };
  const context = situationOf(cabal.lastHeard(liar, to, 'deal'), occasion)?.plan.context;
  if (!dealing || !context) return message;
  const { dealer, commitments, signatures } = dealing;
  const victim = dice.between(0, dealing.parcels.length - 1);
  const parcels = dealing.parcels.with(victim, dealing.parcels.at(victim - 1) ?? '');
  const signature = liar.identity.signer.sign(
    statement('dealing', { context, dealer, commitments, parcels }),
  );
  return {
    ...message,
    contribution: { dealing: { ...dealing, parcels, signatures: signatures.with(0, signature) } },
  };
}

function falseAccusation({ ceremony, pass }: MessageOf<'confirm'>, occasion: Occasion): Message[] {
  const { cabal, dice, liar, to } = occasion;
  const order = cabal.lastHeard(liar, to, 'transcript');
  const situation = situationOf(order, occasion);
  if (!order || !situation) return [];
  const index = situation.ceremony.roster.members.findIndex(({ name }) => name === liar.name);
  const { dealer, parcels } = dice.pick(order.transcript.dealings);
  const accusation = accusationStatement(situation.plan.context, dealer, parcels[index] ?? '');
  return [
    { type: 'accuse', ceremony, pass, dealer, signature: liar.identity.signer.sign(accusation) },
  ];
}

function doctored(order: MessageOf<'transcript'>, { dice }: Occasion): Message {
  const { key, dealings } = order.transcript;
  const transcript = dice.pick([
    { key: { ...key, commitments: key.commitments.toReversed() }, dealings },
    { key: { ...key, threshold: key.threshold - 1 }, dealings },
    { key, dealings: dealings.slice(1) },
    { key, dealings: dealings.map(() => dice.pick(dealings)) },
    { key, dealings: dealings.map((one) => ({ ...one, parcels: one.parcels.toReversed() })) },
  ]);
  return { ...order, transcript };
}

/** Asks a dealer to open an honest holder's parcel, in that holder's name. */
function withForgedChallenge(order: MessageOf<'transcript'>, occasion: Occasion): Message[] {
  const { dice, liar } = occasion;
  const situation = situationOf(order, occasion);
  if (!situation) return [order];
  const accuser = dice.pick(situation.ceremony.roster.members).name;
  const signature = liar.identity.signer.sign(dice.bytes(32));
  return [
    { type: 'challenge', ceremony: order.ceremony, pass: order.pass, accuser, signature },
    order,
  ];
}

export const ceremonyLies: Lie[] = [
  lie('keeps its dealing back', ['contribution', 'opening'], () => []),
  lie('keeps its sealing key or confirmation back', ['enlisted', 'confirm'], () => []),
  lie('offers an unusable sealing key', ['enlisted'], (enlisted, occasion) => ({
    ...enlisted,
    sealingKey: signedKey('00'.repeat(32), enlisted, occasion),
  })),
  lie('keeps changing its sealing key', ['confirm'], ({ ceremony, pass }, occasion) => {
    const sealingKey = signedKey(
      sealingKeyOf(occasion.dice.bytes(32)),
      { ceremony, pass },
      occasion,
    );
    return { type: 'enlisted', ceremony, pass, sealingKey };
  }),
  lie('sends a bad shard or parcel', ['contribution'], withBadParcel),
  lie('deals with too high a degree', ['contribution'], (sent, occasion) =>
    redealt(sent, occasion, 'degree'),
  ),
  lie('deals another secret', ['contribution'], (sent, occasion) =>
    redealt(sent, occasion, 'secret'),
  ),
  lie('opens a parcel falsely', ['opening'], (sent) => ({
    ...sent,
    opening: flipped(sent.opening),
  })),
  lie('accuses a dealer falsely', ['confirm'], falseAccusation),
  lie('declines a good shard', ['confirm'], ({ ceremony, pass }) => ({
    type: 'decline',
    ceremony,
    pass,
    refusal: { code: 'dealing-invalid', message: 'no', culprits: [] },
  })),
  lie("puts its own sealing key in others' place", ['deal'], (order, occasion) => {
    const own = signedKey(sealingKeyOf(occasion.dice.bytes(32)), order, occasion);
    return { ...order, recipients: order.recipients.map(() => own) };
  }),
  lie('doctors the transcript', ['transcript'], doctored),
  lie('forges an accusation', ['transcript'], withForgedChallenge),
  falseDealing,
];
