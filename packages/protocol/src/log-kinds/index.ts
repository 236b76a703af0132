// The registry of each kind's settings and rules.
import type { Log } from '@quorate/core';
import { z } from 'zod';
import { akdLogSchema, akdRules } from './akd/rules.js';
import { coniksLogSchema, coniksRules } from './coniks/rules.js';
import type { LogRules } from './log-rules.js';

export const logSchema = z.discriminatedUnion('kind', [akdLogSchema, coniksLogSchema]);
const rules: Record<Log['kind'], LogRules> = { akd: akdRules, coniks: coniksRules };

export const sourceProtocols: string[] = Object.values(rules).flatMap((one) => one.sourceProtocols);

export function rulesOf({ kind }: Log): LogRules {
  return rules[kind];
}
