import type { PublicState } from '@quorate/client/documents';
import type { Log, Step } from '@quorate/core';
import type { NextTurn, Operation } from '@quorate/host/http-server';
import type { Decision, EpochRequest, Ledger, Namespace } from '@quorate/protocol';
import type { Evidence } from '@quorate/protocol/evidence';
import type { FastifyInstance } from 'fastify';
import type { ProofCheck, ProofTools } from '../proofs/published-proofs.js';
import type { Source } from '../sources/source.js';

/** What a node lends to each auditor. */
export interface AuditorTools extends ProofTools {
  /** The longest silence of a source. */
  stallMs: number;
}

/** The decision that added a namespace, and the one that a refused step contradicts. */
export type ForkDecisions = Record<'registration' | 'decision', Decision>;

/** What a kind of log adds to the HTTP port. */
export interface KindRoutes {
  /** `state` has every kind's namespaces. Long work awaits `nextTurn`, so that votes pass between. */
  addRoutes?(app: FastifyInstance, state: PublicState, nextTurn: NextTurn): void;
  /** Those routes, for the OpenAPI description. */
  operations?: Operation[];
}

/** A running node's work for one kind of log. Each `namespace` is of that kind. */
export interface Auditor<L extends Log = Log> extends KindRoutes {
  sourceAt(url: string, namespace: Namespace & { log: L }): Source;
  /** Rule 2, for a step that this node found at the source. Resolves if it may be signed. */
  checkListed(namespace: Namespace, step: Step): Promise<void>;
  /** Rule 2, for a leader's request that has passed the ledger's rules. */
  checkRequested(check: ProofCheck, signal: AbortSignal): Promise<void>;
  /** What a refused step may prove. It is checked before it is kept. */
  forkEvidence(namespace: Namespace, rival: EpochRequest, held: ForkDecisions): Evidence | null;
  /** Drops any work for epochs that are signed, and for namespaces that are not listed. */
  prune?(ledger: Pick<Ledger, 'namespaces'>): void;
}
