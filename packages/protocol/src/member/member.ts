import { type Hex, isOwnFailure } from '@quorate/core';
import { Coordinator } from '../ceremony/coordinator.js';
import { Participant } from '../ceremony/participant.js';
import { Context } from '../context/context.js';
import type { Environment, Event, Instant, Output, Stored } from '../context/io.js';
import { memberWithKey } from '../ledger/roster.js';
import type { Report } from '../schemas/client.js';
import type { Ledger } from '../schemas/ledger.js';
import type { Message } from '../schemas/messages.js';
import type { Card } from '../schemas/roster.js';
import { rulesVersionOf } from '../versions.js';
import { CatchUp } from './catch-up.js';
import { Checks } from './checks.js';
import { Closer } from './closer.js';
import { Intake } from './intake.js';
import { Leader } from './leader.js';
import { LostVotes } from './lost-votes.js';
import { Peers } from './peers.js';
import { Reports } from './reports.js';
import { Rounds } from './rounds.js';
import { Voter } from './voter.js';

/**
 * One member of a quorum, as a state machine: an event and the time go in, and writes, messages
 * and answers come out. `Output` states what the host must do with them.
 */
export class Member {
  readonly #context: Context;
  readonly #peers: Peers;
  readonly #rounds: Rounds;
  readonly #checks: Checks;
  readonly #voter: Voter;
  readonly #intake: Intake;
  readonly #closer: Closer;
  readonly #leader: Leader;
  readonly #catchUp: CatchUp;
  readonly #lostVotes: LostVotes;
  readonly #reports: Reports;
  readonly #participant: Participant;
  readonly #coordinator: Coordinator;
  #settledHeight = -1;
  #farewell: 'removed' | 'retired' | undefined;

  constructor(environment: Environment, stored: Stored) {
    const context = new Context(environment, stored);
    this.#context = context;
    this.#peers = new Peers(context);
    this.#rounds = new Rounds(context, this.#peers);
    this.#intake = new Intake(context, this.#peers);
    this.#closer = new Closer(context, this.#intake);
    this.#checks = new Checks(context, this.#peers, this.#closer);
    this.#voter = new Voter(context, this.#rounds, this.#checks, this.#closer);
    this.#leader = new Leader(context, this.#rounds, this.#intake);
    this.#catchUp = new CatchUp(context, this.#peers);
    this.#lostVotes = new LostVotes(context);
    this.#reports = new Reports(context, this.#peers);
    this.#participant = new Participant(context);
    this.#coordinator = new Coordinator(context, this.#intake);
  }

  /** Includes what the latest step has yet to write. */
  get ledger(): Ledger {
    return this.#context.ledger;
  }

  /** How long a threshold of the members takes to answer this one. */
  get roundTripMs(): number {
    return this.#context.roundTripMs;
  }

  /** What this member knows without asking the others. */
  report(): Report {
    return this.#reports.snapshot(false);
  }

  /** The peers to stay connected to: members, and those about to be. */
  contacts(): Card[] {
    const { roster, ledger, environment, ownKey } = this.#context;
    const { knownRoster } = environment;
    const cards = [
      ...(knownRoster && knownRoster.generation > roster.generation ? knownRoster.members : []),
      ...roster.members,
      ...ledger.ceremonies.flatMap((ceremony) => ceremony.roster.members),
      ...this.#checks.guests,
    ];
    const contacts = new Map<Hex, Card>();
    for (const card of cards) {
      const key = card.identityKey;
      const isGone = key === ownKey || this.#context.removalOf(key) !== undefined;
      if (!isGone && !contacts.has(key)) contacts.set(key, card);
    }
    return [...contacts.values()];
  }

  /** The height that each contact last said it has. */
  claims(): { card: Card; height: number }[] {
    return this.contacts().flatMap((card) => {
      const status = this.#peers.statusOf(card.identityKey);
      return status ? [{ card, height: status.height }] : [];
    });
  }

  /** Whether this is a peer that may read all of the ledger, as a newcomer must. */
  isReader(identityKey: Hex): boolean {
    const isRemoved = this.#context.removalOf(identityKey) !== undefined;
    return !isRemoved && this.nameOf(identityKey) !== undefined;
  }

  /** The name of a peer that may connect. A former member may, but only to learn that it is one. */
  nameOf(identityKey: Hex): string | undefined {
    const { roster, ledger } = this.#context;
    const hasKey = (peer: { identityKey: Hex }): boolean => peer.identityKey === identityKey;
    return (
      roster.members.find(hasKey) ??
      this.contacts().find(hasKey) ??
      ledger.former.find(hasKey)
    )?.name;
  }

  /** The oldest wire that this peer may speak. A removed one has only its removal left to learn. */
  versionNeededOf(identityKey: Hex): number {
    const context = this.#context;
    return context.removalOf(identityKey) === undefined ? rulesVersionOf(context.ledger) : 1;
  }

  /** It awaits nothing but the shard library. The next step must wait for this one. */
  async step(event: Event, now: Instant): Promise<Output> {
    this.#context.now = now;
    try {
      await this.#handle(event);
    } catch (error) {
      if ((event.type !== 'message' && event.type !== 'submit') || isOwnFailure(error)) throw error;
      // Rule 9. Half a step is safe, since a handler records each promise before it sends it.
      this.#context.output.notices.push({ type: 'unusable', input: event, error });
    }
    this.#advance();
    return this.#context.takeOutput();
  }

  async #handle(event: Event): Promise<void> {
    switch (event.type) {
      case 'tick':
        return;
      case 'message':
        return this.#onMessage(event.from, event.message);
      case 'connected':
        this.#intake.onConnected(event.peer);
        return this.#peers.tell(event.peer);
      case 'disconnected':
        return this.#peers.forget(event.peer);
      case 'submit':
        return this.#intake.submit(event);
      case 'report':
        return this.#reports.ask(event.ticket);
      case 'cancel':
        this.#reports.cancel(event.ticket);
        return this.#intake.cancel(event.ticket);
      case 'restore':
        return this.#context.restore(event);
      case 'checked': {
        const checked = this.#checks.onChecked(event.checkId, event.refusal);
        if (!checked || !event.refusal) return;
        return this.#voter.onCheckFailed(checked.leader, checked.requestId, event.refusal);
      }
    }
  }

  /** What any known peer may say. */
  async #onMessage(from: Hex, message: Message): Promise<void> {
    const name = this.nameOf(from);
    if (name === undefined) return;
    const isOnlyAsking = ['status', 'probe', 'fetch'].includes(message.type);
    if (!isOnlyAsking && this.#context.removalOf(from) !== undefined) return;
    switch (message.type) {
      case 'status':
        this.#peers.onStatus(from, message);
        this.#intake.onStatus(from, message);
        this.#lostVotes.onStatus(from, message);
        return this.#reports.onStatus(from, message);
      case 'probe':
        return this.#peers.tell(from, message.probe);
      case 'fetch':
        return this.#catchUp.serve(from, message.height);
      case 'decided':
        return this.#catchUp.onDecided({ name, identityKey: from }, message.decisions);
      case 'enlisted':
      case 'contribution':
      case 'confirm':
      case 'decline':
      case 'accuse':
      case 'opening':
        return this.#coordinator.onReply(from, message);
    }

    const sender = memberWithKey(this.#context.roster, from);
    if (!sender) return;
    switch (message.type) {
      case 'enlist':
      case 'deal':
      case 'transcript':
      case 'challenge':
        return this.#participant.onMessage(sender, message);
    }
    if (!this.#context.self) return;
    switch (message.type) {
      case 'prepare':
        return this.#checks.onPrepare(sender, message);
      case 'prepared':
        return this.#intake.onPrepared(sender, message);
      case 'propose':
        if (this.#isDecided(from, message.entry.height)) return;
        return this.#voter.onPropose(sender, message);
      case 'certified':
        if (this.#isDecided(from, message.lock.entry.height) || this.#context.abstains) return;
        return this.#voter.onCertified(sender, message.lock);
      default:
        return this.#leader.onReply(sender, message);
    }
  }

  /** A leader that works on a decided height is told so. */
  #isDecided(leader: Hex, height: number): boolean {
    if (height > this.#context.ledger.height) return false;
    this.#catchUp.remind(leader, height);
    return true;
  }

  #advance(): void {
    const context = this.#context;
    if (context.ledger.height !== this.#settledHeight) this.#settle();
    const { self } = context;
    const contacts = (): Card[] => this.contacts();

    this.#lostVotes.advance();
    if (self) this.#coordinator.advance(self);
    if (self && !context.abstains) this.#closer.advance();
    this.#intake.advance();
    if (self && !context.abstains) {
      const hasWork = this.#intake.hasReady || context.voting.lock !== null;
      this.#rounds.advance(hasWork || context.isSnapshotDue);
      this.#voter.advance();
      this.#leader.advance(self);
    }
    this.#checks.advance();
    this.#reports.advance();
    this.#catchUp.advance(contacts);
    this.#peers.advance(contacts, this.#intake.isWaiting);
    this.#sayFarewell();
    for (const notice of context.output.notices) {
      if (notice.type === 'fault') this.#intake.noteFault(notice.refusal);
    }
  }

  /** Drops what belonged to the height before. */
  #settle(): void {
    this.#settledHeight = this.#context.ledger.height;
    this.#context.eraseSpentShards();
    this.#rounds.reset();
    this.#voter.reset();
    this.#leader.reset();
    this.#closer.reset();
    this.#checks.cancelSettled();
    this.#participant.forgetClosed();
  }

  #sayFarewell(): void {
    const context = this.#context;
    const height = context.removalOf(context.ownKey);
    if (height === undefined) return;
    if (!this.#farewell) {
      this.#farewell = 'removed';
      context.output.notices.push({ type: 'removed', height });
    }
    // Until its successors have the decision, it may be the only one who can hand it to them.
    if (this.#farewell === 'removed' && this.#intake.isEmpty && this.#peers.haveStored(height)) {
      this.#farewell = 'retired';
      context.output.notices.push({ type: 'retired' });
    }
  }
}
