import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { QuorateError } from '@quorate/core';
import type { Identity } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import {
  type Card,
  type ClientRequest,
  isAnswerTo,
  type Lineage,
  memberNamed,
  memberWithKey,
  type Receipt,
  type Report,
  timing,
} from '@quorate/protocol';
import { askForReport, type Contact, findMember } from './find-member.js';
import { defaultTimeoutMs, Retries, shortTurnMs } from './retries.js';
import type { Session, Upload } from './session.js';

export interface ClientOptions {
  identity: Identity;
  /** Is extended as the client learns of later rosters. */
  lineage: Lineage;
  /** The member to ask. By default any that answers, and another if that one fails. */
  via?: string | undefined;
  /** By default a request may take long, but ends early if too few members can be reached. */
  timeoutMs?: number | undefined;
}

export interface Attachment {
  /** In base64. */
  inline?: string | undefined;
  upload?: Upload | undefined;
}

/** A single try at a request, made while others that it depends on are under way. */
export interface EarlyTry {
  /** Undefined if the try failed, for whatever reason. */
  receipt: Promise<Receipt | undefined>;
  /** It has failed, or waits at a member that this client has since given up on. */
  isLost(): boolean;
}

/** Nodes that were started a moment ago deserve a second try. */
const startingMs = 2000;
/** The member's own answer at the timeout names who is missing, so it is worth waiting for. */
const graceMs = 2000;

/** Talks to a quorum as an admin or a publisher, and checks what it is told. */
export class QuorumClient {
  readonly lineage: Lineage;
  readonly #options: ClientOptions;
  /** Members that failed this client are tried only when no other answers. */
  readonly #failed = new Set<string>();
  readonly #sessions = new Set<Session>();
  #contact: Promise<Contact> | undefined;
  #isClosed = false;

  constructor(options: ClientOptions) {
    this.lineage = options.lineage;
    this.#options = options;
  }

  get timeoutMs(): number | undefined {
    return this.#options.timeoutMs;
  }

  /** Brings the lineage up to date, and returns what the member said on first contact. */
  async connect(): Promise<{ via: Card; report: Report }> {
    const { session, report } = await this.#connected();
    return { via: session.member, report };
  }

  async report(): Promise<Report> {
    const { session } = await this.#connected();
    const report = await askForReport(session);
    if (report.generation > this.lineage.roster.generation) await this.#followRosters(session);
    return report;
  }

  /**
   * Resolves once a threshold has stored the decision, whose signatures it has checked. The timeout
   * runs from `since`, on the clock of `performance.now`.
   */
  async submit(
    request: ClientRequest,
    attachment: Attachment = {},
    since?: number,
  ): Promise<Receipt> {
    const retries = this.#retriesFor(request, since);
    for (;;) {
      const contact = this.#connected();
      const { session, report } = await contact;
      try {
        const receipt = await this.#submitTo(session, request, attachment, retries.nextTurnMs());
        // An earlier try may have got through, though its answer did not.
        return { ...receipt, repeated: receipt.repeated && !retries.mayHaveGotThrough };
      } catch (error) {
        if (this.#isClosed) throw error;
        retries.consider(error, session.member.name, report, this.lineage.roster.members.length);
        this.#leave(contact, session);
      }
    }
  }

  /** Requests reach the member in the order of the calls to this and to `submit`. */
  tryEarly(request: ClientRequest, attachment: Attachment, isLookup: boolean): EarlyTry {
    const contact = this.#connected();
    const turnMs = Math.min(
      this.#retriesFor(request).nextTurnMs(),
      isLookup ? shortTurnMs : Infinity,
    );
    let state: 'open' | 'answered' | 'failed' = 'open';
    const ask = async ({ session }: Contact): Promise<Receipt> => {
      try {
        const receipt = await this.#submitTo(session, request, attachment, turnMs);
        state = 'answered';
        return receipt;
      } catch (error) {
        const isGone = error instanceof QuorateError && error.code === 'unreachable';
        if (isGone) this.#leave(contact, session);
        throw error;
      }
    };
    const receipt = contact.then(ask).catch(() => {
      state = 'failed';
      return undefined;
    });
    const isLost = (): boolean =>
      state === 'open' ? this.#contact !== contact : state === 'failed';
    return { receipt, isLost };
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#contact?.catch(() => undefined);
    for (const session of this.#sessions) session.close();
  }

  #retriesFor(request: ClientRequest, since?: number): Retries {
    const { timeoutMs, via } = this.#options;
    return new Retries(request, { timeoutMs, isPinned: via !== undefined }, since);
  }

  /** Has the next request look for another member, unless that has happened already. */
  #leave(contact: Promise<Contact>, session: Session): void {
    if (this.#contact !== contact) return;
    this.#contact = undefined;
    this.#giveUpOn(session);
  }

  /** Other requests that are under way there may still finish. */
  #giveUpOn(session: Session): void {
    this.#failed.add(session.member.name);
    session.closeWhenIdle();
  }

  async #submitTo(
    session: Session,
    request: ClientRequest,
    { inline, upload }: Attachment,
    timeoutMs: number,
  ): Promise<Receipt> {
    const patient = this.#options.timeoutMs !== undefined;
    const call = { type: 'submit', request, proof: inline, timeoutMs, patient } as const;
    const { receipt } = await session.call(call, 'receipt', timeoutMs + graceMs, upload);
    const { decision } = receipt;
    try {
      if (!isAnswerTo(request, decision.entry)) throw new Error('it answers another request');
      await this.#checkDecision(session, receipt);
    } catch (error) {
      const { name } = session.member;
      const message = `${name} gave a false answer: ${(error as Error).message}`;
      throw new QuorateError('unreachable', message, [name]);
    }
    return receipt;
  }

  async #checkDecision(session: Session, { decision }: Receipt): Promise<void> {
    const { lineage } = this;
    try {
      lineage.check(decision);
      lineage.follow(decision);
    } catch {
      // The roster may have changed while the request was under way.
      await this.#followRosters(session);
      lineage.check(decision);
    }
  }

  #connected(): Promise<Contact> {
    this.#contact ??= this.#findPatiently().catch((error: unknown) => {
      this.#contact = undefined;
      throw error;
    });
    return this.#contact;
  }

  async #findPatiently(): Promise<Contact> {
    const { timeoutMs } = this.#options;
    const deadline = performance.now() + (timeoutMs ?? startingMs);
    for (;;) {
      if (this.#isClosed) throw new QuorateError('unreachable', 'The client was closed.');
      const failed = this.#failed.size;
      try {
        return await this.#find();
      } catch (error) {
        const isDown = error instanceof QuorateError && error.code === 'unreachable';
        const hasOthersToTry = this.#failed.size > failed;
        if (!isDown || (performance.now() > deadline && !hasOthersToTry)) throw error;
      }
      await sleep(200);
    }
  }

  /** Starts again whenever it learns of a roster in which its choice would have been another. */
  async #find(): Promise<Contact> {
    const { identity, via, timeoutMs = defaultTimeoutMs } = this.#options;
    const searchMs = Math.max(timeoutMs, timing.reportMs + graceMs);
    for (;;) {
      const { generation } = this.lineage.roster;
      const named = via === undefined ? undefined : memberNamed(this.lineage.roster, via);
      const contact = await (named
        ? findMember(identity, [named], searchMs)
        : this.#findAny(searchMs));
      const { session, report } = contact;
      for (const old of this.#sessions) if (!old.isOpen) this.#sessions.delete(old);
      this.#sessions.add(session);
      if (report.generation > generation) await this.#followRosters(session);

      const { roster } = this.lineage;
      const member = memberWithKey(roster, session.member.identityKey);
      if (member && (via === undefined || member.name === via)) return contact;
      session.close();
      if (roster.generation > generation) continue;
      const names = roster.members.map(({ name }) => name).join(', ');
      throw new QuorateError('usage', `${via} is not a member. The members are ${names}.`);
    }
  }

  async #findAny(searchMs: number): Promise<Contact> {
    const { identity } = this.#options;
    const { members } = this.lineage.roster;
    const first = randomInt(members.length);
    const inTurn = [...members.slice(first), ...members.slice(0, first)];
    const untried = inTurn.filter(({ name }) => !this.#failed.has(name));
    if (untried.length === 0 || untried.length === members.length) {
      this.#failed.clear();
      return findMember(identity, inTurn, searchMs);
    }
    return findMember(identity, untried, searchMs).catch(() =>
      findMember(identity, inTurn, searchMs),
    );
  }

  async #followRosters(session: Session): Promise<void> {
    try {
      for (;;) {
        const generation = this.lineage.roster.generation + 1;
        const call = { type: 'generation', generation } as const;
        const { decision } = await session.call(call, 'generation', hostLimits.handshakeMs);
        if (!decision) return;
        // Another request of this client may have learned of it meanwhile.
        if (generation > this.lineage.roster.generation) this.lineage.extend(decision);
      }
    } catch (error) {
      const { name } = session.member;
      this.#giveUpOn(session);
      throw new QuorateError('unreachable', `${name}: ${(error as Error).message}`, [name]);
    }
  }
}
