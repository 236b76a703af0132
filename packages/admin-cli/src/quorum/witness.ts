// The quorum as a witness, as far as the commands of no kind of log must know it.
import { memberReader, type Reader, readJson } from '@quorate/client/documents';
import { attempt, QuorateError } from '@quorate/core';
import { measureJson } from '@quorate/core/json-bounds';
import {
  type Change,
  describeIssue,
  featuresOf,
  field,
  type Grant,
  limits,
  type WitnessAction,
  type WitnessSummary,
  witnessing,
} from '@quorate/protocol';
import { z } from 'zod';
import { counted, quoted, visible, warn } from '../terminal/output.js';
import { readAgreed } from './agreement.js';
import type { Connection } from './connection.js';

/** With a space or a `+`, a name could pass for a whole key in a line of a policy. */
function isWitnessName(name: string): boolean {
  const setup = { type: 'witness-setup', revision: 0, name } as const;
  return attempt(() => witnessing.applyChange(undefined, setup, 0)) !== undefined;
}

export const witnessSummarySchema: z.ZodType<WitnessSummary> = z.object({
  name: field.plainText(255).refine(isWitnessName, 'no witness can have this name'),
  vkey: field.plainText(4096),
  revision: field.count,
  logs: field.count,
});

export async function readAs<T>(schema: z.ZodType<T>, reader: Reader, path: string): Promise<T> {
  const unfit = (flaw: string): QuorateError =>
    new QuorateError(
      'file-unreadable',
      `${path} of ${reader.name} is not what a witness serves: ${flaw}.`,
    );
  const json = await readJson(reader, path);
  const { excess } = measureJson(JSON.stringify(json), limits.messageJson);
  if (excess) throw unfit(`it ${excess}`);
  const parsed = schema.safeParse(json);
  if (parsed.success) return parsed.data;
  throw unfit(describeIssue(parsed.error));
}

/** Undefined before `witness setup`. */
export function readWitness(reader: Reader): Promise<WitnessSummary | undefined> {
  return readAs(witnessSummarySchema, reader, 'witness').catch((error: unknown) => {
    if (error instanceof QuorateError && error.code === 'not-found') return undefined;
    throw error;
  });
}

/** For a command that is about something else, and so goes on if the member cannot tell. */
export async function witnessIfKnown({
  identity,
  via,
  report,
}: Connection): Promise<WitnessSummary | undefined> {
  if (!featuresOf(report).witnesses) return undefined;
  return readWitness(memberReader(identity, via)).catch((error: unknown) => {
    if (error instanceof QuorateError) return undefined;
    throw error;
  });
}

export function witnessRows(witness: WitnessSummary | null | undefined): string[][] {
  return witness
    ? [['Witness', `${visible(witness.name)}, with ${counted(witness.logs, 'log')}`]]
    : [];
}

export async function warnOfPinnedKey(
  connection: Connection,
  action: Change['action'],
): Promise<void> {
  if (action.type !== 'roster' || !action.newKey) return;
  const witness = await readAgreed(connection, 'the witness', readWitness).catch(
    (error: unknown) => {
      if (error instanceof QuorateError) return 'unknown' as const;
      throw error;
    },
  );
  if (!witness) return;
  const role =
    witness === 'unknown' ? 'may be a witness' : `is the witness ${visible(witness.name)}`;
  warn(
    `The quorum ${role}. Logs and their clients pin its key, and will not follow to a new one: they refuse its cosignatures until each has the new "quorate witness key" in its policy.`,
  );
}

/** The whole key is shown, since anyone can make another with the same id. */
function describeGrant(grant: Grant): string {
  return `${quoted(witnessing.originOf(grant))} with the key ${visible(grant.vkey)}`;
}

function describeEffect(action: WitnessAction): string[] {
  switch (action.type) {
    case 'witness-setup':
      return [
        `Make the quorum a witness with the name ${quoted(action.name)}`,
        'The name cannot change once it is in a cosignature',
      ];
    case 'witness-add':
      return [
        `Witness the log ${describeGrant(action.log)}`,
        'A known log gains this key beside its others; a retired one resumes from the head that it kept',
      ];
    case 'witness-import':
      return [
        `Witness ${counted(action.logs.length, 'new log')}, and alter no known one:`,
        ...action.logs.map((grant) => `  ${describeGrant(grant)}`),
      ];
    case 'witness-retire':
      if (action.vkey !== undefined) {
        return [
          `Stop trusting one key of the log ${quoted(action.origin)}: ${visible(action.vkey)}`,
          'If it has no other key, the log is retired',
        ];
      }
      return [
        `Retire the log ${quoted(action.origin)}: trust none of its keys, and cosign nothing more for it`,
        'Its last cosigned head is kept for good',
      ];
  }
}

export function describeWitnessAction(action: WitnessAction): string[] {
  return [
    ...describeEffect(action),
    `For revision ${action.revision} of the witness: any other change to it makes this one stale`,
  ];
}
