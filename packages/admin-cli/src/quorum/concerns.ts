// What each member says of its own version and health. The concerns are those behind that node's /healthz and page.
import { addAbortSignal } from 'node:stream';
import { memberReader } from '@quorate/client/documents';
import { QuorateError } from '@quorate/core';
import { parseJson, readText } from '@quorate/host/files';
import type { Identity } from '@quorate/host/identity';
import type { Card } from '@quorate/protocol';
import { z } from 'zod';

const answerMs = 5000;
const shownPerMemberMax = 32;
const answerBytesMax = 4 * 2 ** 20;

/** It comes from a member that may lie, and goes to a terminal. */
const text = z.string().transform((value) => value.slice(0, 1000).replace(/\p{Cc}/gu, ' '));

const concernSchema = z.object({
  code: text,
  severity: text,
  subject: text.nullable(),
  message: text,
});
export type Concern = z.infer<typeof concernSchema>;

const selfReportSchema = z.object({
  version: z.int().positive(),
  rules: z.int().positive(),
  concerns: z.array(concernSchema).max(1024),
});

export interface SelfReport {
  version: number;
  rules: number;
  /** Null if its release does not tell. */
  concerns: Concern[] | null;
}

/** Undefined for a member that does not answer. */
export async function selfReportOf(
  identity: Identity,
  member: Card,
): Promise<SelfReport | undefined> {
  try {
    const stream = await memberReader(identity, member).open('status');
    // Only the first release lacks this document.
    if (!stream) return { version: 1, rules: 1, concerns: null };
    addAbortSignal(AbortSignal.timeout(answerMs), stream);
    const json = parseJson(await readText(stream, member.name, answerBytesMax), member.name);
    return selfReportSchema.safeParse(json).data;
  } catch (error) {
    if (error instanceof QuorateError) return undefined;
    throw error;
  }
}

/** Problems first. What several members say alike takes one line. */
export function describeConcerns(
  members: { name: string; concerns: Concern[] | null }[],
): string[] {
  const sayers = new Map<string, string[]>();
  for (const { name, concerns } of members) {
    for (const { severity, code, message } of concerns?.slice(0, shownPerMemberMax) ?? []) {
      const line = `${severity} [${code}]: ${message}`;
      sayers.set(line, [...(sayers.get(line) ?? []), name]);
    }
  }
  const lines = [...sayers].map(([line, names]) => `${line} (from ${names.join(', ')})`);
  const isProblem = (line: string): boolean => line.startsWith('problem');
  return [...lines.filter(isProblem), ...lines.filter((line) => !isProblem(line))];
}
