import { type Hex, isOwnFailure } from '@quorate/core';
import { refreshQuorumFile } from '@quorate/host/identity';
import { storeFailed } from '@quorate/host/level';
import { hostLimits } from '@quorate/host/system';
import {
  type Answer,
  type Decision,
  type Event,
  type Ledger,
  mayShareRun,
  memberWithKey,
  type Notice,
  type Output,
  timing,
} from '@quorate/protocol';
import type { Finding } from '@quorate/protocol/evidence';
import type { FastifyInstance } from 'fastify';
import type { Logger } from 'pino';
import { pathsIn } from '../folder/layout.js';
import type { NodeFolder } from '../folder/node-folder.js';
import { writeShards } from '../folder/shard-file.js';
import { serveHttp } from '../http/server.js';
import { logInternalError, logOutput } from '../logging/lines.js';
import { ConcernLog } from '../monitoring/concern-log.js';
import type { Metrics } from '../monitoring/metrics.js';
import { SelfCheck } from '../monitoring/self-check.js';
import { vitalsText } from '../monitoring/vitals.js';
import { announcedMax, type PeerMessage } from '../transport/mesh.js';
import { type ProcessResources, type Services, wireServices } from './wiring.js';

/** A peer that could not check a piece of evidence at first gets another chance. */
const reannounceMs = 60_000;
const healthMs = 1000;

/** One running member: it carries events to the state machine, and carries out what comes back. */
export class Daemon {
  /** Resolves when the node has been removed and may stop; rejects when it must. */
  readonly finished: Promise<void>;
  readonly #folder: NodeFolder;
  readonly #log: Logger;
  readonly #metrics: Metrics;
  readonly #selfCheck: SelfCheck;
  readonly #services: Services;
  readonly #timers: NodeJS.Timeout[] = [];
  #http: FastifyInstance | undefined;
  #saidCanSign: boolean;
  #savedGeneration = 0;
  #finish = { resolve: (): void => undefined, reject: (_error: unknown): void => undefined };

  constructor(folder: NodeFolder, resources: ProcessResources) {
    this.#folder = folder;
    this.#log = resources.log;
    this.#metrics = resources.metrics;
    const selfCheck = new SelfCheck(folder, resources.logOutput);
    this.#selfCheck = selfCheck;
    this.#saidCanSign = selfCheck.canSign;
    this.finished = new Promise((resolve, reject) => {
      this.#finish = { resolve, reject };
    });
    // A failure during start-up waits for whoever asks, and is not an unhandled one.
    this.finished.catch(() => undefined);
    const onError = (error: unknown): void => this.onError(error);
    folder.store.archive.onDamage = (damage): void => {
      selfCheck.isDamaged = true;
      this.#finish.reject(damage);
    };
    this.#services = wireServices(folder, resources, {
      effects: {
        persist: (output) => selfCheck.timeWrite(() => this.#persist(output)),
        act: (output) => this.#act(output),
        fail: (error) => this.#finish.reject(error),
      },
      meshEvents: {
        onMessage: (peer, message) => this.#onMessage(peer, message),
        onLink: (peer, type) => this.#onLink(peer, type),
        versionNeededOf: (peer) => this.#services.member.versionNeededOf(peer),
        onError,
        pingText: () => vitalsText(selfCheck.canSign),
        onPing: (peer, text) => this.#services.vitals.onPing(peer, text),
      },
      selfCheck,
      onError,
      onEvidence: (finding) => this.#onEvidence(finding),
    });
  }

  get holdsShard(): boolean {
    return this.#selfCheck.holdsShard;
  }

  /** What is on disk, and so may be shown. */
  get #ledger(): Ledger {
    return this.#folder.store.ledger;
  }

  /** Rule 9. Whatever is thrown outside the member's own steps comes here. */
  onError(error: unknown): void {
    if (isOwnFailure(error)) {
      this.#finish.reject(error);
      return;
    }
    this.#metrics.onInternalError();
    logInternalError(this.#log, error);
  }

  async start(): Promise<void> {
    const { config, lineage } = this.#folder;
    const { spool, listener, state, kinds, collector, monitor, member } = this.#services;
    const metrics = this.#metrics;
    await spool.clear();
    await this.#saveRosters();
    await this.#selfCheck.lookForDamagedCopies();
    for (const problem of await state.evidenceStore.load(lineage)) this.#log.warn(problem);
    await listener.listen(config.listen);
    if (config.http) {
      this.#http = await serveHttp(config.http, {
        ...state,
        kinds,
        collector,
        publishing: config.publishing === false ? null : this.#services.publishing,
        onError: (error) => this.onError(error),
        status: () => monitor.status(),
        metrics: async () => ({
          contentType: metrics.contentType,
          text: await metrics.render({
            status: monitor.status(),
            holdsShard: this.holdsShard,
            unconfirmedReports: collector.unconfirmedReports,
            roundTripMs: member.roundTripMs,
          }),
        }),
      });
    }
    const concernLog = new ConcernLog(this.#log);
    this.#every(timing.tickMs, () => this.#tick());
    this.#every(reannounceMs, () => this.#announceEvidence());
    this.#every(healthMs, () => {
      void this.#selfCheck.lookForDamagedCopies();
      monitor.sampleHeights();
      concernLog.update(monitor.status().concerns);
    });
    this.#contain(() => this.#tick());
  }

  async stop(): Promise<void> {
    const { runner, checks, followers, exchange, mesh, listener, verifier, spool } = this.#services;
    for (const timer of this.#timers) clearInterval(timer);
    await runner.stop();
    checks.cancelAll();
    followers.stop();
    this.#pruneAudits({ namespaces: [] });
    exchange.stop();
    for (const task of this.#services.upkeep) task.stop?.();
    mesh.close();
    await Promise.all([listener.close(), this.#http?.close(), verifier.close()]);
    await spool.clear().catch(() => undefined);
    await this.#folder.store.close();
  }

  #contain(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.onError(error);
    }
  }

  #every(ms: number, work: () => void): void {
    this.#timers.push(setInterval(() => this.#contain(work), ms));
  }

  /** If the ledger is ever lost, the quorum file is how the node finds the present members. */
  async #saveRosters(): Promise<void> {
    const { dir, lineage } = this.#folder;
    this.#savedGeneration = lineage.roster.generation;
    await refreshQuorumFile(pathsIn(dir).quorum, lineage).catch(({ code, message }) =>
      this.#log.warn({ code }, message),
    );
  }

  #tick(): void {
    const { runner, mesh, member, followers } = this.#services;
    if (runner.queuedFrom('clock') === 0) void runner.push('clock', { type: 'tick' });
    mesh.maintain(member.contacts());
    const { canSign } = this.#selfCheck;
    if (canSign !== this.#saidCanSign) mesh.pingAll();
    this.#saidCanSign = canSign;
    this.#selfCheck.checkNextEntry();
    for (const task of this.#services.upkeep) task.advance();
    followers.advance(this.#ledger);
    this.#services.watch.stir();
  }

  async #onMessage(peer: Hex, message: PeerMessage): Promise<void> {
    const { collector, exchange } = this.#services;
    const sender = memberWithKey(this.#ledger.roster, peer);
    if (message.type === 'evidence') {
      if (sender) exchange.onAnnouncement(sender, message.ids);
      return;
    }
    if (sender) collector.onMessage(sender.name, message);
    await this.#deliver(peer, { type: 'message', from: peer, message });
  }

  #onLink(peer: Hex, type: 'connected' | 'disconnected'): void {
    void this.#deliver(peer, { type, peer });
    if (type === 'connected') this.#announceEvidence([peer]);
    else this.#services.vitals.forget(peer);
  }

  /** Each link pauses by itself, but a peer could leave a full queue behind on link after link. */
  async #deliver(peer: Hex, event: Event): Promise<void> {
    const { runner } = this.#services;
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
    const { state, mesh } = this.#services;
    const ids = state.evidenceStore.summaries.slice(0, announcedMax).map(({ id }) => id);
    if (ids.length === 0) return;
    for (const peer of peers) mesh.send(peer, { type: 'evidence', ids });
  }

  async #persist(output: Output): Promise<void> {
    const { dir, identity, store } = this.#folder;
    await store.write(output);
    if (!output.shards) return;
    const path = pathsIn(dir).shards;
    await writeShards(path, identity, output.shards).catch((error: unknown) => {
      throw storeFailed('write to', path, error);
    });
    this.#selfCheck.shards = output.shards;
  }

  #act(output: Output): void {
    const { runner, mesh, checks, monitor } = this.#services;
    const ownKey = this.#folder.identity.signer.publicKey;
    for (const { to, message } of output.messages) {
      if (to === ownKey) void runner.push(to, { type: 'message', from: to, message });
      else mesh.send(to, message);
    }
    for (const check of output.checks) checks.run(check).catch((error) => this.onError(error));
    for (const checkId of output.cancelledChecks) checks.cancel(checkId);
    if (output.decisions.length > 0) this.#onDecisions(output.decisions);
    if (output.voting?.promised) monitor.onVoted(output.voting.height);
    for (const answer of output.answers) this.#contain(() => this.#answer(answer));
    for (const notice of output.notices) this.#onNotice(notice);
    logOutput(this.#log, output);
  }

  #onNotice(notice: Notice): void {
    this.#metrics.onNotice(notice);
    if (notice.type === 'retired') this.#finish.resolve();
    if (notice.type !== 'unusable') return;
    const { input, error } = notice;
    this.onError(error);
    if (input?.type === 'message') this.#services.mesh.hangUpOn(input.from);
    if (input?.type !== 'submit') return;
    this.#services.calls.hangUpOn(input.ticket);
    this.#services.ownCalls.settle(input.ticket, undefined);
  }

  #onDecisions(decisions: Decision[]): void {
    const { listener, mesh, followers, collector, monitor } = this.#services;
    for (const decision of decisions) {
      this.#folder.lineage.follow(decision);
      const timed = monitor.onDecision(decision);
      if (timed) this.#metrics.onTiming(timed);
      if (decision.entry.request.type === 'checkpoint') this.#metrics.onCosigned();
    }
    this.#contain(() => followers.advance(this.#ledger));
    this.#pruneAudits(this.#ledger);
    collector.onDecisions(decisions);
    this.#services.watch.stir();
    if (decisions.every(({ entry }) => mayShareRun(entry.request))) return;
    // A snapshot may have stood for several.
    if (this.#folder.lineage.roster.generation > this.#savedGeneration) void this.#saveRosters();
    listener.dropStrangersSoon();
    mesh.dropOutdated();
  }

  #pruneAudits(ledger: Pick<Ledger, 'namespaces'>): void {
    for (const auditor of Object.values(this.#services.auditors)) auditor.prune?.(ledger);
  }

  #answer(answer: Answer): void {
    const { calls, ownCalls, collector } = this.#services;
    ownCalls.settle(answer.ticket, answer);
    const request = calls.answer(answer);
    if (answer.type !== 'refusal') return;
    this.#metrics.onRefusal(answer.refusal);
    if (answer.refusal.code === 'fork' && request?.type === 'epoch')
      collector.onForkRefused(request);
  }
}
