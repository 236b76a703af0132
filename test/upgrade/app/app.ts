// An app written for the released library. It is never adapted to main: that is what it tests.
// Results are copied field by field into types of its own, so main may add fields but lose none.
import { readFileSync } from 'node:fs';
import {
  type AkdConfiguration,
  type Attestation,
  type AuditStep,
  type ConiksAgreement,
  type ConiksAnswer,
  type ConiksBinding,
  ConiksClient,
  type ConiksClientState,
  type ConiksCompareOptions,
  ConiksContradiction,
  type ConiksQuorum,
  type ConiksRequest,
  checkPromise,
  type ErrorCode,
  type KeyOptions,
  type KeyPromise,
  keyChangeStatement,
  type MonitorOptions,
  type MonitorReport,
  monitorName,
  type OwnVersion,
  type Pins,
  type PromiseOutcome,
  QuorateError,
  type VerifiedKey,
  type VerifyOptions,
  verifyAttestation,
  verifyAuditProof,
  verifyKey,
} from 'quorate';

type Root = { epoch: number; digest: string };

const inputs = JSON.parse(readFileSync('inputs.json', 'utf8'));
const { answers, coniks } = inputs;
const results: Record<string, unknown> = {};

const bytesOf = (hex: string): Uint8Array => new Uint8Array(Buffer.from(hex, 'hex'));
const hexOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');
const copyRoot = ({ epoch, digest }: Root): Root => ({ epoch, digest });

function copyRefusal(error: unknown): object {
  if (!(error instanceof QuorateError)) throw error;
  const refused: ErrorCode = error.code;
  const culprits: readonly string[] = error.culprits;
  const refusal = { refused, culprits, name: error.name };
  if (!(error instanceof ConiksContradiction)) return refusal;
  const statements: readonly [string, string] = error.statements;
  return { ...refusal, epoch: error.epoch satisfies number, statements };
}

function note(name: string, work: () => unknown): void {
  try {
    results[name] = work();
  } catch (error) {
    results[name] = copyRefusal(error);
  }
}

// Attestations

function copyAttestation(signed: Attestation): unknown[] {
  const { namespace, digest, signature, serialized_message, epoch, timestamp, key_id } = signed;
  const texts: string[] = [namespace, digest, signature, serialized_message];
  const numbers: number[] = [epoch, timestamp, key_id, signed.version, signed.ciphersuite];
  return [...texts, ...numbers];
}

const configuration: AkdConfiguration = { name: 'experimental', domainLabel: 'Upgrade' };
const { namespace, quorumKey, vrfKey, directoryKey } = inputs.pins as Record<string, string>;
const pins: Pins = { namespace, configuration, quorumKey, vrfKey, directoryKey };
const rotations: VerifyOptions = { info: inputs.info };
const { attestation } = answers.kept;

note('attestation', () => copyAttestation(verifyAttestation(attestation, quorumKey, rotations)));
note('attestation of an unknown key', () => verifyAttestation(attestation, quorumKey));
note('malformed attestation', () => verifyAttestation({}, quorumKey));

// Audit proofs

const [epoch, previous, current] = inputs.blobPath.split('/');
const step: AuditStep = {
  epoch: Number(epoch),
  previous: bytesOf(previous),
  current: bytesOf(current),
};

note('audit proof', (): number[] => {
  const { inserted, unchanged } = verifyAuditProof(configuration, step, bytesOf(inputs.blob));
  return [inserted, unchanged];
});
note('audit proof of another configuration', () =>
  verifyAuditProof({ name: 'whatsapp_v1' }, step, bytesOf(inputs.blob)),
);

// Keys, promises and monitoring

function copyPromise({ name, version, binding, root, dueEpoch, ...rest }: KeyPromise): unknown[] {
  const texts: string[] = [rest.namespace, name, binding.key, binding.policy, rest.signature];
  const numbers: number[] = [version, dueEpoch];
  return [...texts, ...numbers, binding.signature satisfies string | null, copyRoot(root)];
}

function copyKey({ key, policy, version, root, promise }: VerifiedKey): object {
  const own: { key: string; policy: 'normal' | 'strict'; version: number } = {
    key,
    policy,
    version,
  };
  return { ...own, root: copyRoot(root), promise: promise && copyPromise(promise) };
}

function copyReport({ findings, checkedThrough, root }: MonitorReport): object {
  const found: [number, 'foreign' | 'promised' | 'pruned', string | null][] = findings.map(
    ({ version, problem, key }) => [version, problem, key],
  );
  return { found, checkedThrough: checkedThrough satisfies number, root: copyRoot(root) };
}

function outcomeOf(promise: unknown, answer: unknown): 'pending' | 'kept' | 'broken' | 'pruned' {
  const outcome: PromiseOutcome = checkPromise(pins, promise, answer, rotations);
  return outcome;
}

const demands: KeyOptions = {
  seen: copyRoot(answers.pending.attestation),
  maxAgeMs: 60_000,
  now: attestation.timestamp + 1000,
  info: inputs.info,
  quorum: inputs.quorum,
  acceptPromise: false,
};
const keyIn = (answer: unknown, options: KeyOptions): object =>
  copyKey(verifyKey(pins, 'user', answer, options));

note('key', () => keyIn(answers.kept, demands));
note('key by the pins file', () => copyKey(verifyKey(inputs.pins, 'user', answers.kept)));
note('promised key', () => keyIn(answers.pending, { acceptPromise: true }));
note('unregistered name', () => keyIn(answers.pending, {}));
note('stale root', () => keyIn(answers.kept, { ...demands, maxAgeMs: 1 }));
note('rolled-back root', () => keyIn(answers.pending, { seen: copyRoot(attestation) }));
note('pending promise', () => outcomeOf(answers.pending.promise, answers.pending));
note('kept promise', () => outcomeOf(answers.pending.promise, answers.kept));
note('broken promise', () => outcomeOf(inputs.broken.promise, inputs.broken.answer));

const own: OwnVersion = { version: 1, key: inputs.key, policy: 'normal' };
const monitoring: MonitorOptions = { checkedThrough: 0, seen: demands.seen };
note('own version', () => copyReport(monitorName(pins, 'user', answers.kept, [own], monitoring)));
note('foreign version', () => copyReport(monitorName(pins, 'user', answers.kept, [])));
note('key change', () => hexOf(keyChangeStatement({ namespace, name: 'user', ...own })));

// CONIKS

function copyBinding(binding: ConiksBinding): [number, string, string | null] {
  return [binding.epoch, binding.status, binding.status === 'absent' ? null : hexOf(binding.key)];
}

function copyAnswer({ bindings, promise }: ConiksAnswer): object {
  return {
    bindings: bindings.map(copyBinding),
    promise: promise satisfies 'none' | 'open' | 'kept',
  };
}

function copyAgreement({ epoch, lagEpochs }: ConiksAgreement): number[] {
  return [epoch, lagEpochs];
}

const first = ConiksClient.start(coniks.signingKey, coniks.trusted);
const registration: ConiksRequest = { type: 'registration', name: 'user7' };
const lookup: ConiksRequest = { type: 'lookup', name: 'user7' };
note('CONIKS registration', () => copyAnswer(first.verify(registration, coniks.registered)));

const state: ConiksClientState = first.toJSON();
const client = ConiksClient.fromJSON(JSON.parse(JSON.stringify(state)));
const lag: ConiksCompareOptions = { lagEpochsMax: 1 };
const auditors: ConiksQuorum = { publicKey: quorumKey, namespace: 'people', info: inputs.info };
const epochs = { epoch: 4, endEpoch: 11 };

note('CONIKS state', (): string[] => [
  state.format,
  state.signingKey,
  ...state.strs,
  ...state.promises.flatMap(({ name, str }) => [name, str]),
]);
note('CONIKS broken promise', () => client.verify(lookup, coniks.omitted));
note('CONIKS other key', () => client.verify({ ...lookup, key: new Uint8Array(32) }, coniks.kept));
note('CONIKS lookup', () => copyAnswer(client.verify(lookup, coniks.kept)));
note('CONIKS monitoring', () =>
  copyAnswer(client.verify({ ...lookup, type: 'monitoring', ...epochs }, coniks.monitoring)),
);
note('CONIKS range', () => copyAgreement(client.compareWithRange(coniks.honest, lag)));
note('CONIKS attestation', () =>
  copyAgreement(client.compareWithAttestation(coniks.attestation, { ...auditors, ...lag })),
);
note('CONIKS fork', () => client.compareWithRange(coniks.fork));
note('CONIKS epoch', (): number => client.epoch);

// Errors that the app makes itself

note('own error', () => copyRefusal(new QuorateError('busy', 'Later.', ['node-1'])));
note('own contradiction', () =>
  copyRefusal(new ConiksContradiction('fork', 'Two.', 1, ['a', 'b'])),
);

console.log(JSON.stringify(results));
