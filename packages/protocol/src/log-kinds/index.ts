// The registry of each kind's settings and rules.
import type { Log } from '@quorate/core';
import { z } from 'zod';
import { akdLogSchema, akdRules } from './akd/rules.js';
import { coniksLogSchema, coniksRules } from './coniks/rules.js';
import type { LogRules } from './log-rules.js';

export const logSchema = z.discriminatedUnion('kind', [akdLogSchema, coniksLogSchema]);
const rules: { [L in Log as L['kind']]: LogRules<L> } = { akd: akdRules, coniks: coniksRules };

const protocols = new Set(Object.values(rules).flatMap(({ sourceProtocols }) => sourceProtocols));
export const sourceStarts: string[] = [...protocols].map((protocol) => `${protocol}//`);

export function rulesOf({ kind }: Log): LogRules {
  return rules[kind];
}
