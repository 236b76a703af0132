// The registry of a node's auditors.
import type { Log } from '@quorate/core';
import { akdAuditor } from './akd/auditor.js';
import type { Auditor, AuditorTools } from './auditor.js';
import { coniksAuditor } from './coniks/auditor.js';

export type Auditors = Record<Log['kind'], Auditor>;

export function makeAuditors(tools: AuditorTools): Auditors {
  return { akd: akdAuditor(tools), coniks: coniksAuditor(tools) };
}
