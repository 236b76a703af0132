import { type Attestation, QuorateError, verifyAttestation } from '@quorate/core';
import { inputName, readDocument, readJsonInput, refuseOtherDocument } from '../terminal/input.js';
import { type OutputOptions, print } from '../terminal/output.js';

function describe({ namespace, epoch, digest, timestamp }: Attestation): string {
  const date = new Date(timestamp);
  const time = Number.isNaN(date.getTime()) ? `${timestamp} ms` : date.toISOString();
  return `Valid: epoch ${epoch} of ${JSON.stringify(namespace)} has the root ${digest}, signed ${time}.`;
}

export async function verify(
  file: string,
  options: OutputOptions & { key: string; info?: string },
): Promise<void> {
  const json = await readJsonInput(file);
  const items: unknown[] = Array.isArray(json) ? json : [json];
  if (items.length === 0)
    throw new QuorateError('attestation-malformed', `${inputName(file)} is an empty list.`);
  for (const item of items) refuseOtherDocument(item, file, 'attestation');
  const info = options.info && (await readDocument(options.info, 'info'));
  const attestations = items.map((item) => verifyAttestation(item, options.key, { info }));
  print(options, { valid: true, attestations }, attestations.map(describe));
}
