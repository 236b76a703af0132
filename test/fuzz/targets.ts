// Every parser that this project wrote. Each may refuse with a QuorateError and with nothing
// else, and what it accepts must mean what the original meant.
import { deepStrictEqual, ok } from 'node:assert';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  attestationOf,
  type EpochStatement,
  encodeEpochStatement,
  endorsementStatement,
  parseHex,
  toHex,
  verifyAttestation,
} from '@quorate/core';
import { blobPath, parseBlobPath, verifyAuditProof } from '@quorate/core/akd';
import { decodeText, parseJson } from '@quorate/host/files';
import { readVersioned, writeVersioned } from '@quorate/host/formats';
import { readCard, readIdentity, readKeyFolder, readQuorumFile } from '@quorate/host/identity';
import { createLocalQuorum, pathsIn } from '@quorate/node/folder';
import {
  type Call,
  callSchema,
  decodeFrame,
  encodeFrame,
  type Message,
  messageSchema,
  newestVersion,
} from '@quorate/protocol';
import type { z } from 'zod';
import { originOf, parseRoot, usage } from '../../packages/admin-cli/src/flags/values.js';
import { changeFormat, writeChange } from '../../packages/admin-cli/src/quorum/changes.js';
import { evidenceFormat } from '../../packages/client/src/evidence/evidence-file.js';
import { decodeAuditProof } from '../../packages/core/src/log-kinds/akd/audit-codec.js';
import { privateKeyOf, signerOf } from '../../packages/host/src/identity/ed25519.js';
import { readConfig } from '../../packages/node/src/folder/config.js';
import { readShards } from '../../packages/node/src/folder/shard-file.js';
import { parseListing } from '../../packages/node/src/log-kinds/akd/listing.js';
import { scratchDir } from '../support/cli.js';
import { TestLog } from '../support/logs.js';
import { coniksTargets } from './coniks-targets.js';
import { lookupTargets } from './lookup-targets.js';
import type { Mutator } from './mutate.js';
import { tlogTargets } from './tlog-targets.js';

export type Target = (mutator: Mutator) => unknown;

function proofTargets(): Record<string, Target> {
  const log = new TestLog('fuzz');
  log.next(12);
  const { step, blob } = log.next(3);
  const elementsOf = (bytes: Uint8Array): string[] =>
    Object.entries(decodeAuditProof(bytes))
      .flatMap(([list, elements]) =>
        elements.map((element: object) => list + JSON.stringify(element)),
      )
      .sort();
  return {
    'audit blob'(mutator) {
      const mutant = mutator.bytes(blob);
      verifyAuditProof(log.set.configuration, step, mutant);
      deepStrictEqual(elementsOf(mutant), elementsOf(blob));
    },
    'blob path'(mutator) {
      const parsed = parseBlobPath(mutator.text(`bucket/${blobPath(step)}`));
      if (!parsed) throw usage('It is no blob path.');
      deepStrictEqual(parseBlobPath(blobPath(parsed)), parsed);
    },
    'command-line value'(mutator) {
      const hash = toHex(step.current);
      mutator.pick([
        () => ok(/^[\da-f]{64}$/.test(parseHex(mutator.text(`0x${hash}`), 32, 'It'))),
        () => ok(Number.isSafeInteger(parseRoot(mutator.text(`12/${hash}`)).epoch)),
        () => ok(originOf('It', 'wss:')(mutator.text('wss://[::1]:7400')).startsWith('wss://')),
      ])();
    },
  };
}

function attestationTarget(): Target {
  const first = signerOf(privateKeyOf('01'.repeat(32)));
  const second = signerOf(privateKeyOf('02'.repeat(32)));
  const endorsement = first.sign(endorsementStatement(first.publicKey, second.publicKey, 5));
  const keys = [
    { public_key: first.publicKey, not_before: 0 },
    { public_key: second.publicKey, not_before: 5, endorsement },
  ];
  const signed: EpochStatement = {
    ciphersuite: 1,
    namespace: 'log',
    timestamp: 9,
    epoch: 3,
    digest: 'ab'.repeat(32),
  };
  const attestation = attestationOf(
    signed,
    second.sign(encodeEpochStatement(signed)),
    second.publicKey,
  );
  return (mutator) => {
    const read = (value: object): unknown =>
      parseJson(decodeText(mutator.document(value), 'It'), 'It');
    const [json, info] =
      mutator.below(2) === 0 ? [read(attestation), { keys }] : [attestation, read({ keys })];
    deepStrictEqual(verifyAttestation(json, first.publicKey, { info }), attestation);
  };
}

/** Its refusals are plain errors, which the follower words; any other error is a crash. */
function listingTarget(mutator: Mutator): void {
  const xml = mutator.text(
    '<?xml version="1.0"?><ListBucketResult><IsTruncated>true</IsTruncated><Contents><Key>1/a/b</Key></Contents>' +
      '<NextContinuationToken>a&amp;b</NextContinuationToken></ListBucketResult>',
  );
  try {
    const { keys, next = '' } = parseListing(xml);
    ok([...keys, next].every((text) => typeof text === 'string'));
  } catch (error) {
    throw error instanceof Error && error.message.startsWith('its ') ? usage(error.message) : error;
  }
}

function frameTarget<T extends object>(schema: z.ZodType<T>, body: T): Target {
  return (mutator) => {
    const text = Buffer.from(mutator.document({ version: newestVersion, body })).toString();
    const decoded = decodeFrame(schema, text);
    deepStrictEqual(decodeFrame(schema, encodeFrame(decoded)), decoded);
  };
}

/** `isSealed` says that a signature or a cipher covers all of the file's meaning. */
async function fileTarget(
  path: string,
  read: (path: string) => Promise<unknown>,
  isSealed: boolean,
): Promise<Target> {
  const original = JSON.parse(readFileSync(path, 'utf8'));
  const meaning = await read(path);
  const mutant = `${path}.mutant`;
  return async (mutator) => {
    writeFileSync(mutant, mutator.document(original));
    const result = await read(mutant);
    if (isSealed) deepStrictEqual(result, meaning);
  };
}

export async function makeTargets(): Promise<Record<string, Target>> {
  const dir = scratchDir();
  const ports = [1, 2, 3, 4].map((wss) => ({ wss, http: wss + 10 }));
  await createLocalQuorum(dir, { scheme: 'shamir', ports });
  const paths = pathsIn(join(dir, 'node-1'));
  const identity = await readIdentity(paths.identity);
  const admin = await readKeyFolder(join(dir, 'admin'));
  const add = [await readCard(paths.card)];
  const request = writeChange(
    admin,
    { type: 'roster', add, remove: ['a'], move: [], absent: [] },
    1,
  );
  const changeFile = join(dir, 'change.json');
  await writeVersioned(changeFile, changeFormat, request);
  const entry = { height: 1, parent: admin.lineage.quorum, timestamp: 1, proposer: 'a', request };
  const ballot = { round: 0, leader: 'a', attempt: 0 };
  const vote = { entryHash: 'ab'.repeat(32), nonceCommitment: null, signature: 'cd'.repeat(64) };
  const evidenceFile = join(dir, 'evidence.json');
  await writeVersioned(evidenceFile, evidenceFormat, {
    evidence: { kind: 'double-vote', member: 'a', height: 1, ballot, votes: [vote, vote] },
    seenAt: 1,
  });

  return {
    ...proofTargets(),
    ...lookupTargets(),
    ...coniksTargets(),
    ...tlogTargets(),
    'bucket listing': listingTarget,
    attestation: attestationTarget(),
    'peer message': frameTarget<Message>(messageSchema, {
      type: 'propose',
      ballot,
      entry,
      justification: null,
    }),
    'client call': frameTarget<Call>(callSchema, {
      type: 'submit',
      id: 1,
      request,
      proof: 'AA==',
      timeoutMs: 1,
      patient: true,
    }),
    card: await fileTarget(paths.card, readCard, true),
    'quorum file': await fileTarget(
      paths.quorum,
      async (path) => (await readQuorumFile(path)).genesis,
      true,
    ),
    'shard file': await fileTarget(paths.shards, (path) => readShards(path, identity), true),
    'identity file': await fileTarget(
      paths.identity,
      async (path) => (await readIdentity(path)).signer.publicKey,
      true,
    ),
    'config file': await fileTarget(paths.config, readConfig, false),
    'change file': await fileTarget(changeFile, (path) => readVersioned(path, changeFormat), false),
    'evidence file': await fileTarget(
      evidenceFile,
      (path) => readVersioned(path, evidenceFormat),
      false,
    ),
  };
}
