// A quorum whose every key is at hand, so that a test can sign whatever it likes.
import { ed25519 } from '@noble/curves/ed25519.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { type Hex, type Signer, toHex, type Verify } from '@quorate/core';
import type { SharedKey } from '@quorate/core/custody';
import { applyEntry, ledgerAtGenesis, nextEntry } from '../src/ledger/ledger.js';
import { holdersOf, thresholdOf } from '../src/ledger/roster.js';
import { signedMessageOf } from '../src/ledger/signed.js';
import {
  approve,
  commitStatement,
  confirmationStatement,
  rosterHashOf,
  subjectOf,
  voteStatement,
} from '../src/ledger/statements.js';
import { type EpochRequest, publishEpoch } from '../src/log-kinds/epoch-request.js';
import type { Ballot, Decision, Entry, Ledger, Lock } from '../src/schemas/ledger.js';
import type {
  Change,
  ChangeRequest,
  InstallRequest,
  NamespaceAdd,
  Request,
  RosterChange,
} from '../src/schemas/requests.js';
import type { Card, Genesis } from '../src/schemas/roster.js';

export const nowMs = Date.UTC(2025, 0, 1);

function bytesOf(label: string): Uint8Array {
  return sha256(new TextEncoder().encode(label));
}

export function hashOf(label: string): Hex {
  return toHex(bytesOf(label));
}

/** Not a signature scheme, but as strict: the simulator is where real ones are made and checked. */
function markOf(publicKey: Hex, message: Uint8Array): Hex {
  return publicKey + toHex(sha256(message));
}

export const verify: Verify = (signature, message, publicKey) =>
  signature === markOf(publicKey, message);

const publicKeys = new Map<string, Hex>();

export function signerOf(label: string): Signer {
  const publicKey = publicKeys.get(label) ?? toHex(ed25519.getPublicKey(bytesOf(label)));
  publicKeys.set(label, publicKey);
  return { publicKey, sign: (message) => markOf(publicKey, message) };
}

export function cardOf(name: string): Card {
  const identityKey = signerOf(name).publicKey;
  return { name, url: `wss://${name}.test`, httpUrl: null, identityKey };
}

export function keyFor(holders: number, label = 'quorum'): SharedKey {
  const commitments = Array.from({ length: holders }, (_, index) => hashOf(`shard ${index}`));
  const { publicKey } = signerOf(label);
  return { publicKey, threshold: thresholdOf(holders), commitments, binding: [] };
}

export const genesis: Genesis = {
  createdAt: nowMs,
  roster: {
    generation: 0,
    members: ['a', 'b', 'c', 'd'].map(cardOf),
    admins: { keys: ['admin1', 'admin2'].map((admin) => signerOf(admin).publicKey), needed: 2 },
    scheme: 'shamir',
    key: keyFor(4),
    absent: [],
  },
};

export const founded = ledgerAtGenesis(genesis);

export const addLog: NamespaceAdd = {
  type: 'namespace-add',
  name: 'log',
  log: { kind: 'akd', configuration: { name: 'whatsapp_v1' } },
  root: { epoch: 5, digest: hashOf('root 5') },
  publisherKey: signerOf('publisher').publicKey,
  source: null,
};

export function rosterChange(parts: Partial<RosterChange> = {}): RosterChange {
  return { type: 'roster', add: [], remove: [], move: [], absent: [], ...parts };
}

export function change(
  action: Change['action'],
  overrides: Partial<Change> = {},
  admins = ['admin1', 'admin2'],
): ChangeRequest {
  const terms = { quorum: founded.quorum, generation: 0, expiresAt: nowMs, nonce: '0'.repeat(32) };
  const unsigned: ChangeRequest = {
    type: 'change',
    change: { ...terms, action, ...overrides },
    approvals: [],
  };
  return admins.reduce((request, admin) => approve(signerOf(admin), request), unsigned);
}

export function epoch(
  number: number,
  {
    previous = `root ${number - 1}`,
    current = `root ${number}`,
    by = 'publisher',
    proofBytes = 1,
  } = {},
): EpochRequest {
  const step = { epoch: number, previous: hashOf(previous), current: hashOf(current) };
  const proof = { proofHash: hashOf('proof'), proofBytes };
  return publishEpoch(signerOf(by), founded.quorum, 'log', step, proof);
}

/** Closes the latest ceremony, with a confirmation from every holder. */
export function install(ledger: Ledger, key?: SharedKey): InstallRequest {
  const ceremony = ledger.ceremonies.at(-1);
  if (!ceremony) throw new Error('No ceremony is open.');
  const { height, changeId } = ceremony;
  const roster = { ...ceremony.roster, key: key ?? keyFor(ceremony.roster.members.length) };
  const confirmed = confirmationStatement(ledger.quorum, height, rosterHashOf(roster));
  const confirmations = holdersOf(roster).map(({ name }) => ({
    member: name,
    signature: signerOf(name).sign(confirmed),
  }));
  return { type: 'install', ceremony: height, changeId, roster, confirmations };
}

export function after(ledger: Ledger, request: Request, proposer = 'a', atMs = nowMs): Ledger {
  return applyEntry(ledger, nextEntry(ledger, proposer, request, atMs), verify);
}

export function ballotOf(round: number, leader: string): Ballot {
  return { round, leader, attempt: 0 };
}

export function certify(entry: Entry, ballot: Ballot, voters = ['a', 'b', 'c']): Lock {
  const voted = voteStatement(subjectOf(founded.quorum, entry, ballot), '');
  const votes = voters.map((member) => ({
    member,
    nonceCommitment: '',
    signature: signerOf(member).sign(voted),
  }));
  return { entry, certificate: { ballot, votes } };
}

export function decide(
  ledger: Ledger,
  request: Request,
  committers = ['a', 'b', 'c'],
  key = 'quorum',
): Decision {
  const entry = nextEntry(ledger, 'a', request, nowMs);
  const ballot = ballotOf(0, 'a');
  const committed = commitStatement(subjectOf(ledger.quorum, entry, ballot));
  const commits = committers.map((member) => ({
    member,
    signature: signerOf(member).sign(committed),
  }));
  const signature = signerOf(key).sign(signedMessageOf(ledger.roster, entry));
  return { entry, ballot, commits, signature };
}
