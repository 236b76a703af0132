// Builds the services of a node, and hands each the others that it needs.
import { randomBytes } from 'node:crypto';
import type { PublicState } from '@quorate/client/documents';
import { remembering, verifyNatively } from '@quorate/host/identity';
import type { LogOutput } from '@quorate/host/logging';
import { hostLimits } from '@quorate/host/system';
import {
  type Event,
  epochIndexKey,
  epochStatementOf,
  type Ledger,
  Member,
  type Report,
} from '@quorate/protocol';
import type { Finding } from '@quorate/protocol/evidence';
import type { Logger } from 'pino';
import { EvidenceCollector } from '../evidence/collector.js';
import { EvidenceStore } from '../evidence/evidence-store.js';
import { EvidenceExchange } from '../evidence/exchange.js';
import { retentionMsOf } from '../folder/config.js';
import { pathsIn } from '../folder/layout.js';
import type { NodeFolder } from '../folder/node-folder.js';
import type { Publishing } from '../http/publishing-routes.js';
import type { KindRoutes } from '../log-kinds/auditor.js';
import { type Auditors, makeAuditors, routesOfKinds } from '../log-kinds/index.js';
import type { Metrics } from '../monitoring/metrics.js';
import { isBehind, Monitor } from '../monitoring/monitor.js';
import type { SelfCheck } from '../monitoring/self-check.js';
import type { Status } from '../monitoring/status.js';
import { PeerVitals } from '../monitoring/vitals.js';
import { Offers } from '../proofs/offers.js';
import { Spool } from '../proofs/spool.js';
import { Verifier } from '../proofs/verifier.js';
import { Announcements } from '../publishing/announcements.js';
import { LedgerWatch } from '../publishing/ledger-watch.js';
import { Publications } from '../publishing/publications.js';
import { Backfill } from '../snapshots/backfill.js';
import { Jumper } from '../snapshots/jumper.js';
import { Pruner } from '../snapshots/pruner.js';
import { Followers } from '../sources/followers.js';
import { Listener } from '../transport/listener.js';
import { Mesh, type MeshEvents } from '../transport/mesh.js';
import { CheckRunner } from './check-runner.js';
import { ClientCalls } from './client-calls.js';
import { OwnCalls } from './own-calls.js';
import { type Effects, Runner } from './runner.js';
import { routerOf } from './wss-routes.js';

/** What lasts as long as the process, through a rebuild of the store too. */
export interface ProcessResources {
  log: Logger;
  logOutput: LogOutput;
  metrics: Metrics;
  verifierScript: URL;
}

export interface Hooks {
  effects: Effects;
  meshEvents: MeshEvents;
  selfCheck: SelfCheck;
  onError(error: unknown): void;
  onEvidence(finding: Finding): void;
}

export interface Services {
  member: Member;
  runner: Runner;
  mesh: Mesh;
  listener: Listener;
  calls: ClientCalls;
  ownCalls: OwnCalls;
  watch: LedgerWatch;
  publishing: Publishing;
  checks: CheckRunner;
  spool: Spool;
  verifier: Verifier;
  auditors: Auditors;
  kinds: KindRoutes[];
  /** What keeps the ledger short and whole. Each is advanced at every tick. */
  upkeep: { advance(): void; stop?(): void }[];
  followers: Followers;
  collector: EvidenceCollector;
  exchange: EvidenceExchange;
  monitor: Monitor;
  vitals: PeerVitals;
  state: PublicState & { evidenceStore: EvidenceStore };
}

export function wireServices(
  folder: NodeFolder,
  { log, verifierScript }: ProcessResources,
  hooks: Hooks,
): Services {
  const { dir, config, identity, store, stored, lineage } = folder;
  const { archive, past } = store;
  const { selfCheck, onError } = hooks;
  const ledger = (): Ledger => store.ledger;
  const ownKey = identity.signer.publicKey;
  const environment = { ...remembering(identity.signer, verifyNatively), random: randomBytes };
  const member = new Member({ ...environment, archive, knownRoster: lineage.roster }, stored);
  const runner = new Runner(member, hooks.effects);
  const report = (): Report => member.report();
  const evidenceStore = new EvidenceStore(pathsIn(dir).evidence);
  const isIncomplete = (): boolean => selfCheck.isIncomplete;
  const state = { archive, past, lineage, evidenceStore, ledger, isIncomplete };

  const spool = new Spool(pathsIn(dir).spool, (failure) => selfCheck.onAttempt('spool', failure));
  const offers = new Offers(spool);
  const verifier = new Verifier(verifierScript, {
    onVerified: (...timing) => monitor.onVerified(...timing),
    onAttempt: (lane, failure) => selfCheck.onAttempt(`verifier of ${lane} proofs`, failure),
  });
  // Each service declares which of these it uses.
  const common = { ...state, identity, ownKey, log, report, spool, offers, verifier, onError };
  const auditors = makeAuditors({
    ...common,
    stallMs: config.sources.stallSeconds * 1000,
    onInvalidProof: (check, proof): Promise<void> => collector.onInvalidProof(check, proof),
  });
  const collector = new EvidenceCollector({ ...common, auditors, onKept: hooks.onEvidence });
  const exchange = new EvidenceExchange({ ...common, collector });
  const deliver = (event: Event): Promise<void> => runner.push('checks', event);
  const checks = new CheckRunner({ ...common, auditors, deliver });

  const calls = new ClientCalls(runner, archive, offers);
  const ownCalls = new OwnCalls(runner);
  const followers = new Followers({
    ...common,
    pollMsMax: config.sources.pollSeconds * 1000,
    sourceAt: (url, namespace) => auditors[namespace.log.kind].sourceAt(url, namespace),
    verify: (namespace, step) => auditors[namespace.log.kind].checkListed(namespace, step),
    isBehind: () => store.isIncomplete || isBehind(report()),
    signedDigestAt: (name, epoch) => {
      const decision = archive.decisionFor(epochIndexKey(name, epoch));
      return decision && epochStatementOf(decision.entry)?.digest;
    },
    onFork: (rival) => collector.onForkRefused(rival),
    lead: (request, withdrawn) => ownCalls.submit('sources', { request }, withdrawn),
  });
  const watch = new LedgerWatch({ ...common, askForReport: () => ownCalls.report() });
  const publishing = {
    publications: new Publications({
      ...common,
      watch,
      submit: (order) => ownCalls.submit('http', order),
      onFork: (rival) => collector.onForkRefused(rival),
    }),
    announcements: new Announcements({ ...common, watch, followers }),
  };
  const kinds = routesOfKinds(auditors, {
    ...common,
    watch,
    verify: environment.verify,
    lead: (request) => ownCalls.submit('witness', { request, timeoutMs: hostLimits.checkpointMs }),
    onFork: (evidence) => void collector.consider(evidence),
  });
  const upkeep = [
    new Jumper({
      ...common,
      member,
      restore: (restored) => runner.push('snapshots', { type: 'restore', ...restored }),
    }),
    new Backfill({ ...common, member }),
    new Pruner({ ...common, retentionMs: retentionMsOf(config) }),
  ];

  const vitals = new PeerVitals();
  const { health } = config;
  const mesh = new Mesh(identity, log, hooks.meshEvents);
  const monitor: Monitor = new Monitor({ ...common, health, followers, selfCheck, vitals, mesh });

  const status = (): Status => monitor.status();
  const router = routerOf({ ...common, member, state, mesh, calls, status });
  const listener = new Listener(identity, router);
  return {
    member,
    runner,
    mesh,
    listener,
    calls,
    ownCalls,
    watch,
    publishing,
    checks,
    spool,
    verifier,
    auditors,
    kinds,
    upkeep,
    followers,
    collector,
    exchange,
    monitor,
    vitals,
    state,
  };
}
