// The ledger's rule for commits, again: core cannot import the protocol. A test ties the two.
import type { Attestation } from '../attestation.js';
import type { Hex } from '../bytes.js';
import { QuorateError } from '../errors.js';
import { digestOf, statement, verifyStrictly } from '../signatures.js';
import { JsonFields } from './read.js';

function invalid(reason: string): QuorateError {
  return new QuorateError('certificate-invalid', `The root's commits are refused: ${reason}.`);
}

/** The identity keys of the members in office at an entry, by name. */
function membersDeciding(quorum: JsonFields, entry: JsonFields): Map<string, Hex> {
  let roster = quorum.object('genesis').object('roster');
  for (const install of quorum.objects('installs').map((decision) => decision.object('entry'))) {
    if (install.count('height') < entry.count('height')) {
      roster = install.object('request').object('roster');
    } else if (install.count('timestamp') < entry.count('timestamp')) {
      throw invalid('they are by a roster that had been replaced by then');
    }
  }
  const members = roster.objects('members');
  return new Map(members.map((member) => [member.text('name'), member.hex('identityKey', 32)]));
}

function decides(entry: JsonFields, attestation: Attestation): boolean {
  const request = entry.object('request');
  return (
    request.raw('type') === 'epoch' &&
    request.raw('namespace') === attestation.namespace &&
    request.raw('epoch') === attestation.epoch &&
    request.raw('current') === attestation.digest &&
    entry.raw('timestamp') === attestation.timestamp
  );
}

/** Hashing refuses some JSON, such as lone surrogates and endless nesting. */
function commitStatement(quorum: JsonFields, decision: JsonFields): Uint8Array {
  const entry = decision.object('entry');
  const subject = { quorum: quorum.hex('id', 32), height: entry.count('height') };
  try {
    const entryHash = digestOf('entry', entry.json);
    return statement('commit', { ...subject, ballot: decision.raw('ballot'), entryHash });
  } catch {
    throw invalid('the decision cannot be hashed');
  }
}

/** Checks that a threshold of the members in a trusted quorum file stood behind the attestation. */
export function checkCommits(attestation: Attestation, json: unknown, quorumFile: unknown): void {
  const quorum = new JsonFields(quorumFile, 'The quorum file', 'usage');
  const decision = new JsonFields(json, "The root's decision", 'certificate-invalid');
  const entry = decision.object('entry');
  if (!decides(entry, attestation)) throw invalid('they are for another root');

  const unheard = membersDeciding(quorum, entry);
  const faults = Math.floor((unheard.size - 1) / 3);
  const threshold = Math.ceil((unheard.size + faults + 1) / 2);
  const signed = commitStatement(quorum, decision);
  const commits = decision.objects('commits');
  if (commits.length < threshold) throw invalid(`${commits.length} are not ${threshold}`);
  for (const commit of commits) {
    const member = commit.text('member');
    const key = unheard.get(member);
    if (!key || !verifyStrictly(commit.hex('signature', 64), signed, key)) {
      throw invalid(
        "one is forged, repeated or not a member's. If the roster has changed, get the new quorum file",
      );
    }
    unheard.delete(member);
  }
}
