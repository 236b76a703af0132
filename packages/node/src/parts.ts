// Builds the parts of a node, and hands each the others that it needs.
import { randomBytes } from 'node:crypto';
import { epochIndexKey, epochStatementOf, type Ledger, Member } from '@quorate/protocol';
import type { Finding } from '@quorate/protocol/evidence';
import type { Logger } from 'pino';
import { CheckRunner } from './check-runner.js';
import { ClientDesk } from './client-desk.js';
import { Detective } from './evidence/detective.js';
import { EvidenceExchange } from './evidence/exchange.js';
import { Locker } from './evidence/locker.js';
import { pathsIn } from './folder/layout.js';
import type { NodeFolder } from './folder/node-folder.js';
import { verifyNatively } from './keys.js';
import type { LogOutput } from './log-output.js';
import type { Metrics } from './monitoring/metrics.js';
import { isBehind, Monitor } from './monitoring/monitor.js';
import type { SelfCheck } from './monitoring/self-check.js';
import { PeerVitals } from './monitoring/vitals.js';
import { Offers } from './proofs/offers.js';
import { ProofChecker } from './proofs/proof-checker.js';
import { Spool } from './proofs/spool.js';
import { Verifier } from './proofs/verifier.js';
import type { PublicState } from './public/documents.js';
import { routerOf } from './routes.js';
import { type Effects, Runner } from './runner.js';
import { Followers } from './sources/followers.js';
import { SourceProofs } from './sources/source-proofs.js';
import { Listener } from './transport/listener.js';
import { Mesh, type MeshEvents } from './transport/mesh.js';

/** What lasts as long as the process, through a rebuild of the store too. */
export interface Surroundings {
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

export interface Parts {
  member: Member;
  runner: Runner;
  mesh: Mesh;
  listener: Listener;
  desk: ClientDesk;
  checks: CheckRunner;
  spool: Spool;
  verifier: Verifier;
  sourceProofs: SourceProofs;
  followers: Followers;
  locker: Locker;
  detective: Detective;
  exchange: EvidenceExchange;
  monitor: Monitor;
  vitals: PeerVitals;
  state: PublicState;
}

export function assemble(
  folder: NodeFolder,
  { log, verifierScript }: Surroundings,
  hooks: Hooks,
): Parts {
  const { dir, config, identity, store, stored, lineage } = folder;
  const { archive } = store;
  const { selfCheck, onError } = hooks;
  const ledger = (): Ledger => store.ledger;
  const ownKey = identity.signer.publicKey;
  const environment = {
    identity: identity.signer,
    verify: verifyNatively,
    random: randomBytes,
    archive,
  };
  const member = new Member({ ...environment, knownRoster: lineage.roster }, stored);
  const runner = new Runner(member, hooks.effects);
  const report = (): ReturnType<Member['report']> => member.report();

  const spool = new Spool(pathsIn(dir).spool, (failure) => selfCheck.onAttempt('spool', failure));
  const offers = new Offers(spool);
  const verifier = new Verifier(verifierScript, {
    onVerified: (...timing) => monitor.onVerified(...timing),
    onAttempt: (lane, failure) => selfCheck.onAttempt(`verifier of ${lane} proofs`, failure),
  });
  const sourceProofs = new SourceProofs(spool, verifier, config.sources.stallSeconds * 1000);
  const desk = new ClientDesk(runner, archive, offers);
  const followers = new Followers({
    ownKey,
    log,
    config: config.sources,
    proofs: sourceProofs,
    report,
    isBehind: () => store.isIncomplete || isBehind(report()),
    signedDigestAt: (name, epoch) => {
      const decision = archive.decisionFor(epochIndexKey(name, epoch));
      return decision && epochStatementOf(decision.entry)?.digest;
    },
    onFork: (rival) => detective.onForkRefused(rival),
    lead: (request) => desk.submitOwn(request),
  });

  const locker = new Locker(pathsIn(dir).evidence);
  const isIncomplete = (): boolean => selfCheck.isIncomplete;
  const state = { archive, lineage, locker, ledger, isIncomplete };
  const detective = new Detective({ ...state, log, onKept: hooks.onEvidence });
  const exchange = new EvidenceExchange({
    identity,
    log,
    lineage,
    locker,
    detective,
    spool,
    verifier,
  });
  const vitals = new PeerVitals();
  const monitor: Monitor = new Monitor({
    ...state,
    ownKey,
    health: config.health,
    followers,
    report,
    selfCheck,
    vitals,
  });

  const proofChecker = new ProofChecker({
    identity,
    spool,
    offers,
    verifier,
    sourceProofs,
    detective,
  });
  const checks = new CheckRunner({
    identity,
    log,
    proofChecker,
    deliver: (event) => runner.push('checks', event),
    onError,
  });
  const mesh = new Mesh(identity, log, hooks.meshEvents);
  const listener = new Listener(
    identity,
    routerOf({
      identity,
      member,
      state,
      mesh,
      desk,
      offers,
      verifier,
      status: () => monitor.status(),
      onError,
    }),
  );
  return {
    member,
    runner,
    mesh,
    listener,
    desk,
    checks,
    spool,
    verifier,
    sourceProofs,
    followers,
    locker,
    detective,
    exchange,
    monitor,
    vitals,
    state,
  };
}
