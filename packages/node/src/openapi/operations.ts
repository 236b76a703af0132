// What each of a node's HTTP routes takes and answers.
import { type Operation, openApiOf, type Parameter } from '@quorate/host/http-server';
import { field, newestVersion } from '@quorate/protocol';
import { schemas } from './schemas.js';

type Answers = Operation['answers'];

const { count, hex32, namespaceName, signature } = field;

function parameter(
  place: Parameter['in'],
  name: string,
  schema: Parameter['schema'],
  description: string,
): Parameter {
  return { name, in: place, schema, description };
}

const name = parameter('path', 'name', namespaceName, 'The namespace');
const epoch = parameter('path', 'epoch', count, 'The epoch');
const evidenceId = parameter('path', 'id', hex32, 'From the list of evidence');
const bounds = [
  parameter('query', 'from', count, 'The first to give'),
  parameter('query', 'to', count, 'The last to give'),
];

function refusals(meanings: Record<number, string>): Answers {
  const entries = Object.entries(meanings);
  return Object.fromEntries(entries.map(([status, why]) => [status, [why, schemas.Error]]));
}

const malformed = 'The request is malformed';
const recovering = 'The node is fetching its ledger again';
const tooLong = 'The body is too long';

function read(
  id: string,
  path: string,
  [summary, content]: Answers[number],
  parameters: Parameter[] = [],
): Operation {
  const missing = refusals({ 400: malformed, 404: 'There is no such document' });
  const answers: Answers = {
    200: [summary, content],
    ...(parameters.length > 0 && missing),
    ...refusals({ 503: recovering }),
  };
  return { id, method: 'get', path, summary, parameters, answers };
}

function mayBeMissing(operation: Operation): Operation {
  const answers = { ...operation.answers, ...refusals({ 404: 'There is none yet' }) };
  return { ...operation, answers };
}

const inNamespace = '/namespaces/{name}';
const ledgerRange = read(
  'listDecisions',
  '/ledger/range',
  ['Up to 250 decisions', schemas.DecisionRange],
  bounds,
);

const documents: Operation[] = [
  read('getInfo', '/info', ["The quorum's keys and the namespaces' names", schemas.Info]),
  read('listNamespaces', '/namespaces', ['Every namespace', schemas.NamespaceList]),
  read('getNamespace', inNamespace, ['One namespace', schemas.Namespace], [name]),
  read(
    'getLastVerifiedEpoch',
    `${inNamespace}/last-verified-epoch`,
    ['The latest signed step', schemas.LastVerifiedEpoch],
    [name],
  ),
  read(
    'listAttestations',
    `${inNamespace}/audits`,
    ['Up to 250 attestations', schemas.AttestationRange],
    [name, ...bounds],
  ),
  read(
    'getAttestation',
    `${inNamespace}/audits/{epoch}`,
    ['The attestation of an epoch', schemas.Attestation],
    [name, epoch],
  ),
  read(
    'getCommits',
    `${inNamespace}/commits/{epoch}`,
    ['The decision behind an attestation', schemas.Decision],
    [name, epoch],
  ),
  read('getLedgerHead', '/ledger/head', ["The quorum's id and last entry", schemas.LedgerHead]),
  {
    ...ledgerRange,
    answers: {
      ...ledgerRange.answers,
      ...refusals({
        426: 'The query is just `to=0`, as release 0.1 asks, and the rules are newer',
      }),
    },
  },
  read(
    'getDecision',
    '/ledger/{height}',
    ['The decision at a height', schemas.Decision],
    [parameter('path', 'height', count, 'The first entry has the height 1')],
  ),
  read(
    'getTrail',
    '/ledger/trail/{height}',
    ['Up to 250 lasting decisions, from one height downwards', schemas.TrailPage],
    [parameter('path', 'height', count, 'Of a lasting entry')],
  ),
  mayBeMissing(read('getSnapshot', '/ledger/snapshot', ['The latest snapshot', schemas.Snapshot])),
  mayBeMissing(read('getWitness', '/witness', ["The witness's name and key", schemas.Witness])),
  read(
    'listWitnessedLogs',
    '/witness/logs',
    ['Up to 250 logs, numbered from 0', schemas.WitnessedLogRange],
    bounds,
  ),
  read(
    'getCheckpoint',
    '/{originHash}/checkpoint',
    ["A log's last cosigned checkpoint", 'text/plain'],
    [parameter('path', 'originHash', hex32, 'The SHA-256 of its origin')],
  ),
  read('getQuorum', '/quorum', ['The present quorum file', schemas.QuorumFile]),
  read('listEvidence', '/evidence', ['The evidence that the node holds', schemas.EvidenceList]),
  read(
    'getEvidence',
    '/evidence/{id}',
    ['A piece of evidence', schemas.EvidenceFile],
    [evidenceId],
  ),
  read(
    'getEvidenceProof',
    '/evidence/{id}.proof',
    ['The audit proof that a piece of evidence rests on', 'application/octet-stream'],
    [evidenceId],
  ),
];

function readAlways(id: string, path: string, answer: Answers[number], more?: Answers): Operation {
  return { id, method: 'get', path, summary: answer[0], answers: { 200: answer, ...more } };
}

const monitoring: Operation[] = [
  readAlways('getPage', '/', ['The status page', 'text/html']),
  readAlways('getStatus', '/status', ["The node's view of the quorum", schemas.Status]),
  readAlways('getHealth', '/healthz', ['The node is healthy', schemas.Health], {
    503: ['The node has a problem', schemas.Health],
  }),
  readAlways('getMetrics', '/metrics', ['Metrics for Prometheus', 'text/plain']),
  readAlways('getOpenApi', '/openapi.json', ['This description', 'application/json']),
];

const publishingAnswers: Answers = {
  200: ['The epoch is signed, now or earlier', schemas.Attestation],
  ...refusals({
    404: 'There is no such namespace, or the operator has turned publishing off',
    409: 'The step does not follow the signed ones, or the namespace is disabled',
    422: 'The proof is not valid',
    503: 'The request may succeed later, or at another member',
  }),
};

const writes: Operation[] = [
  {
    id: 'publishEpoch',
    method: 'put',
    path: `${inNamespace}/epochs/{epoch}/{previous}/{current}`,
    summary: 'Have an epoch verified and signed, as its publisher',
    description: 'The body is the audit blob, and needs a Content-Length. Repeating is safe.',
    parameters: [
      name,
      parameter('path', 'epoch', count, 'The epoch at which the step ends'),
      parameter('path', 'previous', hex32, 'The root before the step'),
      parameter('path', 'current', hex32, 'The root after the step'),
      parameter('header', 'Quorate-Proof-Hash', hex32, 'The SHA-256 of the body'),
      parameter(
        'header',
        'Quorate-Signature',
        signature,
        'Ed25519, by the publisher key, over `quorate/1/publication`, a line feed, and the canonical JSON (RFC 8785) of `current`, `epoch`, `namespace`, `previous`, `proofBytes`, `proofHash` and `quorum`',
      ),
    ],
    body: 'application/octet-stream',
    answers: {
      ...publishingAnswers,
      ...refusals({
        400: `${malformed}, or the body is not the one that was signed for`,
        403: "The signature is missing, or is not the publisher's",
        411: 'There is no Content-Length',
        413: tooLong,
      }),
    },
  },
  {
    id: 'announceEpoch',
    method: 'post',
    path: `${inNamespace}/audits`,
    summary: "Have an epoch signed that is at the namespace's source",
    description: 'The members verify before they sign, so publish the blob first.',
    parameters: [name],
    body: schemas.Announcement,
    answers: {
      ...publishingAnswers,
      ...refusals({
        400: malformed,
        403: 'The namespace has no source',
        413: tooLong,
        424: 'The source does not have the epoch yet',
      }),
    },
  },
  {
    id: 'reportAttestation',
    method: 'post',
    path: `${inNamespace}/reports`,
    summary: 'Have an attestation compared with the ledger',
    parameters: [name],
    body: schemas.Attestation,
    answers: {
      200: ['The ledger agrees with it, or contradicts it', schemas.ReportOutcome],
      202: ['The ledger has not reached that epoch', schemas.ReportOutcome],
      ...refusals({
        400: 'It is malformed, or no key of the quorum signed it',
        404: 'There is no such namespace',
        413: tooLong,
        503: `${recovering}, or holds too many reports`,
      }),
    },
  },
];

/** `ofKinds` are the routes that the kinds of log add. */
export function describeRoutes(ofKinds: Operation[]): object {
  const shared = refusals({ 413: tooLong, 503: recovering });
  const added = ofKinds.map((one) => ({ ...one, answers: { ...shared, ...one.answers } }));
  return openApiOf({
    info: {
      title: 'Quorate node',
      version: `${newestVersion}`,
      description:
        'The HTTP port of one member of a quorum of auditors. Bytes are written in hex. Attestations, decisions and evidence are signed, and every other answer is only the word of this node. Any route may also fail with 500 and an Error.',
    },
    schemas,
    operations: [...documents, ...writes, ...monitoring, ...added],
  });
}
