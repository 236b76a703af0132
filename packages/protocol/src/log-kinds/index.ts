// The registry of each kind's settings and rules.
import type { Log } from '@quorate/core';
import { z } from 'zod';
import { akdLogSchema, akdRules } from './akd/rules.js';
import { coniksLogSchema, coniksRules } from './coniks/rules.js';
import type { LogRules } from './log-rules.js';

export type { LogSummary, WitnessSummary } from './tlog/cosignatures.js';
/** The kind whose logs are not namespaces. It brings its own request, changes and part of the state. */
export * as witnessing from './tlog/index.js';
export type { CheckpointRequest, Grant, WitnessAction } from './tlog/schemas.js';

export const logSchema = z.discriminatedUnion('kind', [akdLogSchema, coniksLogSchema]);
const rules: { [L in Log as L['kind']]: LogRules<L> } = { akd: akdRules, coniks: coniksRules };

const protocols = new Set(Object.values(rules).flatMap(({ sourceProtocols }) => sourceProtocols));
export const sourceStarts: string[] = [...protocols].map((protocol) => `${protocol}//`);

export function rulesOf({ kind }: Log): LogRules {
  return rules[kind];
}
