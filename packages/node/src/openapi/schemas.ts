// The JSON of a node's HTTP routes. A test holds these schemas to the real answers.
import { type Attestation, errorCodes } from '@quorate/core';
import {
  cardSchema,
  changeSchema,
  decisionSchema,
  entrySchema,
  field,
  genesisSchema,
  type LogSummary,
  linkSchema,
  rosterSchema,
  snapshotSchema,
  type WitnessSummary,
} from '@quorate/protocol';
import { evidenceSchema } from '@quorate/protocol/evidence';
import { z } from 'zod';
import { concernCodes, type Status } from '../monitoring/status.js';

const { count, hex32, memberName, namespaceName, signature } = field;
const text = z.string();
const time = count.describe('Milliseconds since 1970');
const next = count.nullable().describe('Where to go on, or null at the end');

function fileOf(format: string): z.ZodRawShape {
  return { format: z.literal(format), version: count };
}

const attestation = z.object({
  version: z.literal([1, 2]),
  ciphersuite: z.literal([1, 2]),
  namespace: namespaceName,
  timestamp: time,
  epoch: count,
  digest: hex32,
  signature: signature.describe('Ed25519, by the quorum key, over the bytes of serialized_message'),
  key_id: count.max(255),
  serialized_message: text,
}) satisfies z.ZodType<Attestation>;

const namespace = z.object({
  name: namespaceName,
  log_directory: text.nullable(),
  root: text.describe('The pinned root, as EPOCH/DIGEST'),
  last_verified_epoch: count.nullable(),
  status: z.enum(['Initialization', 'Online', 'Disabled']),
  reports_uri: text,
  audits_uri: text,
  signature_version: z.literal(1),
  ciphersuite: z.literal(1),
});

const evidenceSummary = z.object({ id: hex32, kind: text, summary: text, seenAt: time });

const memberStatus = z.object({
  name: memberName,
  url: text,
  reachable: z.boolean(),
  height: count.nullable(),
  version: count.nullable(),
  absent: z.boolean(),
  isBehind: z.boolean(),
  clockAheadMs: z.number().nullable(),
  canSign: z.boolean(),
});

const namespaceStatus = z.object({
  name: namespaceName,
  kind: text,
  disabled: z.boolean(),
  epoch: count,
  digest: hex32,
  signedAt: time,
  lagEpochs: count,
  lagSeconds: z.number(),
  source: z
    .object({ url: text, newestEpoch: count, error: text.nullable(), errorCode: text.nullable() })
    .nullable(),
});

const concern = z.object({
  code: z.enum(concernCodes),
  severity: z.enum(['problem', 'warning']),
  subject: text.nullable(),
  message: text,
});

const timing = z.object({
  namespace: namespaceName,
  epoch: count,
  at: time,
  verifyMs: z.number().nullable(),
  signMs: z.number().nullable(),
});

const witness = z.object({
  name: text,
  vkey: text.describe("The verifier key for a log's policy"),
  revision: count,
  logs: count,
}) satisfies z.ZodType<WitnessSummary>;

const witnessedLog = z.object({
  origin: text,
  originHash: hex32,
  vkeys: z.array(text).describe('A retired log has none'),
  size: text.nullable().describe('In decimal, or null until a checkpoint is cosigned'),
  root: hex32.nullable(),
  cosignedAt: time.nullable(),
}) satisfies z.ZodType<LogSummary>;

const status = z.object({
  member: memberName.nullable(),
  now: time,
  problems: z.array(text),
  concerns: z.array(concern),
  quorum: hex32,
  publicKey: hex32.nullable(),
  scheme: text,
  generation: count,
  rules: count,
  version: count,
  threshold: count,
  faultsToSpare: z.int(),
  height: count,
  members: z.array(memberStatus),
  namespaces: z.array(namespaceStatus),
  witness: witness.nullable(),
  timings: z.array(timing),
  evidence: z.array(evidenceSummary),
}) satisfies z.ZodType<Status>;

export const schemas = {
  Error: z.object({ code: z.enum(errorCodes), message: text }),
  Attestation: attestation,
  AttestationRange: z.object({ audits: z.array(attestation), next }),
  Announcement: z.object({ epoch: count, digest: hex32 }),
  ReportOutcome: z.object({
    outcome: z.enum(['consistent', 'contradiction', 'unconfirmed']),
    evidence: hex32.optional(),
  }),
  Info: z.object({
    keys: z.array(
      z.object({ public_key: hex32, not_before: time, endorsement: signature.optional() }),
    ),
    logs: z.array(namespaceName),
  }),
  Namespace: namespace,
  NamespaceList: z.object({ namespaces: z.array(namespace) }),
  LastVerifiedEpoch: z.object({
    job_id: text,
    epoch: count,
    start_hash: hex32,
    end_hash: hex32,
    timestamp: time,
  }),
  LedgerHead: z.object({
    quorum: hex32,
    height: count,
    head: hex32,
    snapshotHeight: count.optional(),
  }),
  Card: cardSchema,
  Roster: rosterSchema,
  Change: changeSchema,
  Entry: entrySchema,
  Decision: decisionSchema,
  DecisionRange: z.object({ decisions: z.array(decisionSchema), next }),
  Snapshot: snapshotSchema,
  TrailPage: z.object({ links: z.array(linkSchema) }),
  Witness: witness,
  WitnessedLogRange: z.object({ logs: z.array(witnessedLog), next }),
  QuorumFile: z.object({
    ...fileOf('quorate-quorum'),
    id: hex32,
    publicKey: hex32.nullable(),
    scheme: text,
    generation: count,
    threshold: count,
    members: z.array(cardSchema),
    genesis: genesisSchema,
    installs: z.array(decisionSchema),
  }),
  EvidenceSummary: evidenceSummary,
  EvidenceList: z.object({ evidence: z.array(evidenceSummary) }),
  EvidenceFile: z.object({ ...fileOf('quorate-evidence'), evidence: evidenceSchema, seenAt: time }),
  Status: status,
  Health: z.object({ healthy: z.boolean(), problems: z.array(text) }),
};
