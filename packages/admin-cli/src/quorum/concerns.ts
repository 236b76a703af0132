// What each member says of its own version and health. The concerns are those behind that node's /healthz and page.
import { addAbortSignal } from 'node:stream';
import { memberReader, type Reader } from '@quorate/client/documents';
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

export const concernSchema = z.object({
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

/** Undefined from the first release, which alone lacks this document. */
export async function readStatus(reader: Reader, timeoutMs: number = answerMs): Promise<unknown> {
  const stream = await reader.open('status');
  if (!stream) return undefined;
  addAbortSignal(AbortSignal.timeout(timeoutMs), stream);
  return parseJson(await readText(stream, reader.name, answerBytesMax), reader.name);
}

/** Undefined for a member that does not answer. */
export async function selfReportOf(
  identity: Identity,
  member: Card,
): Promise<SelfReport | undefined> {
  try {
    const json = await readStatus(memberReader(identity, member));
    if (json === undefined) return { version: 1, rules: 1, concerns: null };
    return selfReportSchema.safeParse(json).data;
  } catch (error) {
    if (error instanceof QuorateError) return undefined;
    throw error;
  }
}

export function describeConcern({ severity, code, message }: Concern): string {
  return `${severity} [${code}]: ${message}`;
}

/** Problems first. What several members say alike takes one line. */
export function describeConcerns(
  members: { name: string; concerns: Concern[] | null }[],
): string[] {
  const sayers = new Map<string, string[]>();
  for (const { name, concerns } of members) {
    for (const concern of concerns?.slice(0, shownPerMemberMax) ?? []) {
      const line = describeConcern(concern);
      sayers.set(line, [...(sayers.get(line) ?? []), name]);
    }
  }
  const lines = [...sayers].map(([line, names]) => `${line} (from ${names.join(', ')})`);
  const isProblem = (line: string): boolean => line.startsWith('problem');
  return [...lines.filter(isProblem), ...lines.filter((line) => !isProblem(line))];
}
