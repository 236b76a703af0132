import type { Hex } from '@quorate/core';
import {
  type Answer,
  type Decision,
  type Event,
  type HeldShard,
  type Ledger,
  memberWithKey,
  type Output,
  rosterHashOf,
  timing,
} from '@quorate/protocol';
import type { Finding } from '@quorate/protocol/evidence';
import type { FastifyInstance } from 'fastify';
import type { Logger } from 'pino';
import { pathsIn } from './folder/layout.js';
import type { NodeFolder } from './folder/node-folder.js';
import { writeShards } from './folder/shard-file.js';
import { serveHttp } from './http/server.js';
import { logOutput } from './journal.js';
import { hostLimits } from './limits.js';
import { assemble, type Parts } from './parts.js';
import { announcedMax, type PeerMessage } from './transport/mesh.js';

/** A peer that could not check a piece of evidence at first gets another chance. */
const reannounceMs = 60_000;

/** One running member: it carries events to the state machine, and carries out what comes back. */
export class Daemon {
  /** Resolves when the node has been removed and may stop; rejects when it must. */
  readonly finished: Promise<void>;
  readonly #folder: NodeFolder;
  readonly #log: Logger;
  readonly #parts: Parts;
  readonly #timers: NodeJS.Timeout[] = [];
  // What is on disk, and so may be shown.
  #ledger: Ledger;
  #shards: HeldShard[];
  #http: FastifyInstance | undefined;
  #finish = { resolve: (): void => undefined, reject: (_error: unknown): void => undefined };

  constructor(folder: NodeFolder, log: Logger, verifierScript: URL) {
    this.#folder = folder;
    this.#log = log;
    this.#ledger = folder.stored.ledger;
    this.#shards = folder.stored.shards;
    this.finished = new Promise((resolve, reject) => {
      this.#finish = { resolve, reject };
    });
    // A failure during start-up waits for whoever asks, and is not an unhandled one.
    this.finished.catch(() => undefined);
    this.#parts = assemble(folder, log, verifierScript, {
      effects: {
        persist: (output) => this.#persist(output),
        act: (output) => this.#act(output),
        fail: (error) => this.#finish.reject(error),
      },
      meshEvents: {
        onMessage: (peer, message) => this.#onMessage(peer, message),
        onLink: (peer, type) => this.#onLink(peer, type),
      },
      ledger: () => this.#ledger,
      holdsShard: () => this.holdsShard,
      onEvidence: (finding) => this.#onEvidence(finding),
    });
  }

  get holdsShard(): boolean {
    const present = rosterHashOf(this.#ledger.roster);
    return this.#shards.some(({ rosterHash }) => rosterHash === present);
  }

  async start(): Promise<void> {
    const { config, lineage } = this.#folder;
    const { spool, locker, listener, state, detective, monitor, metrics } = this.#parts;
    await spool.clear();
    for (const problem of await locker.load(lineage)) this.#log.warn(problem);
    await listener.listen(config.listen);
    if (config.http) {
      this.#http = await serveHttp(config.http, {
        ...state,
        detective,
        status: () => monitor.status(),
        metrics: async () => ({
          contentType: metrics.contentType,
          text: await metrics.render({
            status: monitor.status(),
            holdsShard: this.holdsShard,
            unconfirmedReports: detective.unconfirmedReports,
          }),
        }),
      });
    }
    this.#timers.push(
      setInterval(() => this.#tick(), timing.tickMs),
      setInterval(() => this.#announceEvidence(), reannounceMs),
    );
    this.#tick();
  }

  async stop(): Promise<void> {
    const { runner, checks, followers, exchange, mesh, listener, verifier, spool } = this.#parts;
    for (const timer of this.#timers) clearInterval(timer);
    await runner.stop();
    checks.cancelAll();
    followers.stop();
    exchange.stop();
    mesh.close();
    await Promise.all([listener.close(), this.#http?.close(), verifier.close()]);
    await spool.clear().catch(() => undefined);
    await this.#folder.store.close();
  }

  #tick(): void {
    const { runner, mesh, member, followers } = this.#parts;
    if (runner.queuedFrom('clock') === 0) void runner.push('clock', { type: 'tick' });
    mesh.maintain(member.contacts());
    followers.advance(this.#ledger);
  }

  async #onMessage(peer: Hex, message: PeerMessage): Promise<void> {
    const { detective, exchange } = this.#parts;
    const sender = memberWithKey(this.#ledger.roster, peer);
    if (message.type === 'evidence') {
      if (sender) exchange.onAnnouncement(sender, message.ids);
      return;
    }
    if (sender) detective.onMessage(sender.name, message);
    await this.#deliver(peer, { type: 'message', from: peer, message });
  }

  #onLink(peer: Hex, type: 'connected' | 'disconnected'): void {
    void this.#deliver(peer, { type, peer });
    if (type === 'connected') this.#announceEvidence([peer]);
  }

  /** Each link pauses by itself, but a peer could leave a full queue behind on link after link. */
  async #deliver(peer: Hex, event: Event): Promise<void> {
    const { runner } = this.#parts;
    const isFull = runner.queuedFrom(peer) >= hostLimits.queuedPerPeerMax;
    if (event.type === 'disconnected' || !isFull) await runner.push(peer, event);
  }

  #onEvidence({ id, kind, summary }: Finding): void {
    this.#log.error({ evidence: id, kind }, summary);
    this.#announceEvidence();
  }

  #announceEvidence(
    peers = this.#ledger.roster.members.map(({ identityKey }) => identityKey),
  ): void {
    const { locker, mesh } = this.#parts;
    const ids = locker.summaries.slice(0, announcedMax).map(({ id }) => id);
    if (ids.length === 0) return;
    for (const peer of peers) mesh.send(peer, { type: 'evidence', ids });
  }

  async #persist(output: Output): Promise<void> {
    const { dir, identity, store } = this.#folder;
    await store.write(output);
    if (output.shards) await writeShards(pathsIn(dir).shards, identity, output.shards);
    this.#ledger = output.ledger ?? this.#ledger;
    this.#shards = output.shards ?? this.#shards;
  }

  #act(output: Output): void {
    const { runner, mesh, checks, monitor, metrics } = this.#parts;
    const ownKey = this.#folder.identity.signer.publicKey;
    for (const { to, message } of output.messages) {
      if (to === ownKey) void runner.push(to, { type: 'message', from: to, message });
      else mesh.send(to, message);
    }
    for (const check of output.checks) checks.run(check).catch(this.#finish.reject);
    for (const checkId of output.cancelledChecks) checks.cancel(checkId);
    if (output.decisions.length > 0) this.#onDecisions(output.decisions);
    if (output.voting?.promised) monitor.onVoted(output.voting.height);
    for (const answer of output.answers) this.#answer(answer);
    for (const notice of output.notices) metrics.onNotice(notice);
    logOutput(this.#log, output);
    if (output.notices.some(({ type }) => type === 'retired')) this.#finish.resolve();
  }

  #onDecisions(decisions: Decision[]): void {
    const { listener, followers, sourceProofs, detective, monitor, metrics } = this.#parts;
    for (const decision of decisions) {
      this.#folder.lineage.follow(decision);
      const timed = monitor.onDecision(decision);
      if (timed) metrics.onTiming(timed);
    }
    followers.advance(this.#ledger);
    sourceProofs.prune(this.#ledger);
    detective.onDecisions(decisions);
    if (decisions.some(({ entry }) => entry.request.type !== 'epoch')) listener.dropStrangersSoon();
  }

  #answer(answer: Answer): void {
    const { desk, detective, metrics } = this.#parts;
    const request = desk.answer(answer);
    if (answer.type !== 'refusal') return;
    metrics.onRefusal(answer.refusal);
    if (answer.refusal.code === 'fork' && request?.type === 'epoch')
      detective.onForkRefused(request);
  }
}
