import { type Hex, invariant } from '@quorate/core';
import type { Signing } from '@quorate/core/custody';
import type { Context } from '../context/context.js';
import { refusalOf } from '../fields.js';
import { indexOfMember } from '../ledger/roster.js';
import { ballotAt, entriesOf, lengthOf } from '../ledger/runs.js';
import { commitStatement, subjectOf } from '../ledger/statements.js';
import type { Decision, Lock } from '../schemas/ledger.js';
import type { MessageOf } from '../schemas/messages.js';
import type { Card } from '../schemas/roster.js';
import { signingsOf } from './signing.js';

/** When each member last failed to deliver a share. The longest ago is trusted first. */
export type Suspects = Map<string, number>;

/** One entry on its way to a decision. */
interface Draft {
  decision: Decision;
  committed: Uint8Array;
  /** Undefined where there is no key to sign with. */
  signing: Signing | undefined;
  shares: Map<number, Hex>;
}

/** The second phase of a ballot at its leader: gathers commits and shares, and signs each entry. */
export class Commits {
  readonly lock: Lock;
  readonly #context: Context;
  readonly #suspects: Suspects;
  readonly #drafts: Draft[];
  readonly #committers = new Set<string>();
  /** Those that gave a share for every entry, whether sound or not. */
  readonly #sharers = new Set<string>();
  readonly #cheaters = new Set<string>();

  constructor(context: Context, suspects: Suspects, lock: Lock) {
    this.lock = lock;
    this.#context = context;
    this.#suspects = suspects;
    const signings = signingsOf(context.roster, lock);
    this.#drafts = entriesOf(lock).map((entry, index) => {
      const ballot = ballotAt(lock.certificate.ballot, index, lengthOf(lock));
      return {
        decision: { entry, ballot, commits: [], signature: null },
        committed: commitStatement(subjectOf(context.ledger.quorum, entry, ballot)),
        signing: signings[index],
        shares: new Map(),
      };
    });
  }

  /** The certificate's voters that have not delivered. */
  get stragglers(): string[] {
    const delivered = this.#context.roster.key ? this.#sharers : this.#committers;
    const voters = this.lock.certificate.votes.map(({ member }) => member);
    return voters.filter((member) => !delivered.has(member));
  }

  /** Returns the decisions, once every entry has its commits and its signature. */
  async add(member: Card, commit: MessageOf<'commit'>): Promise<Decision[] | undefined> {
    // The shares come with a threshold of commits, and every member would have to check one more.
    if (this.#context.roster.key && commit.share === null) return undefined;
    if (this.#committers.has(member.name) || !this.#take(member, commit)) return undefined;
    if (this.#committers.size < this.#context.threshold) return undefined;
    for (const draft of this.#drafts) {
      if (!(await this.#sign(draft))) return undefined;
    }
    for (const name of this.#sharers) if (!this.#cheaters.has(name)) this.#suspects.delete(name);
    return this.#drafts.map(({ decision }) => decision);
  }

  #take({ name, identityKey }: Card, commit: MessageOf<'commit'>): boolean {
    const context = this.#context;
    const parts = [commit, ...(commit.following ?? [])];
    const isSigned = ({ committed }: Draft, index: number): boolean =>
      context.environment.verify(parts[index]?.signature ?? '', committed, identityKey);
    if (parts.length !== this.#drafts.length || !this.#drafts.every(isSigned)) {
      context.blame('certificate-invalid', name, 'sent an invalid commit');
      return false;
    }
    this.#committers.add(name);
    if (parts.every(({ share }) => share !== null)) this.#sharers.add(name);
    const holder = indexOfMember(context.roster, name);
    for (const [index, { signature, share }] of parts.entries()) {
      const draft = this.#drafts[index];
      invariant(draft, 'a commit has one part for each entry');
      draft.decision.commits.push({ member: name, signature });
      if (share !== null) draft.shares.set(holder, share);
    }
    return true;
  }

  /** False while shares are missing. */
  async #sign({ decision, signing, shares }: Draft): Promise<boolean> {
    const context = this.#context;
    if (!signing || decision.signature) return true;
    if (shares.size < context.threshold) return false;
    try {
      const { signature, invalid } = await context.custody.combine(signing, shares);
      for (const [index, { name }] of context.roster.members.entries()) {
        if (invalid.includes(index)) this.#rejectShares(index, name);
      }
      decision.signature = signature ?? null;
    } catch (error) {
      context.output.notices.push({ type: 'fault', refusal: refusalOf(error) });
    }
    return decision.signature !== null;
  }

  #rejectShares(holder: number, name: string): void {
    for (const { shares } of this.#drafts) shares.delete(holder);
    this.#cheaters.add(name);
    this.#suspects.set(name, this.#context.now.steadyMs);
    this.#context.blame('share-invalid', name, 'sent a bad shard or signature share');
  }
}
