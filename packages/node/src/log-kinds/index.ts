// The registry of a node's auditors.
import type { Log } from '@quorate/core';
import { akdAuditor } from './akd/auditor.js';
import type { Auditor, AuditorTools, KindRoutes } from './auditor.js';
import { coniksAuditor } from './coniks/auditor.js';
import { witnessRoutes } from './tlog/routes.js';
import type { WitnessTools } from './tlog/witness.js';

export type Auditors = Record<Log['kind'], Auditor>;

export function makeAuditors(tools: AuditorTools): Auditors {
  return { akd: akdAuditor(tools), coniks: coniksAuditor(tools) };
}

/** Transparency logs are not namespaces, so their kind has routes and no auditor. */
export function routesOfKinds(auditors: Auditors, tools: WitnessTools): KindRoutes[] {
  return [...Object.values(auditors), witnessRoutes(tools)];
}
