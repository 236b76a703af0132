import { QuorateError } from '@quorate/core';
import { readVersioned, writeVersioned } from '@quorate/host/formats';
import {
  keyFolderPaths,
  readKeyFolder,
  readQuorumFile,
  verifyNatively,
} from '@quorate/host/identity';
import {
  approve,
  approversOf,
  type ChangeRequest,
  changeIdOf,
  type Lineage,
  memberWithKey,
  panelFor,
  type Roster,
} from '@quorate/protocol';
import { passphraseOf } from '../flags/passphrase.js';
import type { AdminOptions, QuorumOptions } from '../flags/shared.js';
import { changeFormat, folderFlagOf, printApplied, sendChange } from '../quorum/changes.js';
import { connected } from '../quorum/connection.js';
import { describeAction } from '../quorum/describe.js';
import { warnOfPinnedKey } from '../quorum/witness.js';
import { print, say } from '../terminal/output.js';

const operatorsCaution =
  "The members' operators approve this change in the admins' place. Confirm any new key with its owner first.";

/** A change can be put in words only against the roster that it was written for. */
function rosterFor({ change }: ChangeRequest, lineage: Lineage): Roster {
  if (change.quorum !== lineage.quorum) {
    throw new QuorateError('unauthorized', 'The change was written for another quorum.');
  }
  const roster = lineage.rosterOf(change.generation);
  if (roster) return roster;
  throw new QuorateError(
    'change-stale',
    `The change is for generation ${change.generation}, and this folder knows ${lineage.roster.generation}. Run "quorate status", or "quorate join" with a newer quorum file.`,
  );
}

function printChange(options: AdminOptions, request: ChangeRequest, lineage: Lineage): void {
  const { change } = request;
  const roster = rosterFor(request, lineage);
  const id = changeIdOf(change);
  const description = describeAction(change.action, roster);
  const approvedBy = approversOf(roster, request, verifyNatively);
  const voided = request.approvals.length - approvedBy.length;
  const { needed, role } = panelFor(roster, change);
  const isStale = roster !== lineage.roster;
  print(options, { id, change, description, approvedBy, needed, stale: isStale }, [
    `Change ${id}`,
    `For generation ${change.generation}${isStale ? ', which is over' : ''}; expires ${new Date(change.expiresAt).toISOString()}`,
    ...description.map((line) => `  ${line}`),
    ...(role === 'operator' ? [operatorsCaution] : []),
    `Approved by ${approvedBy.length} of the ${needed} needed`,
    ...approvedBy.map((key) => `  ${memberWithKey(roster, key)?.name ?? key}`),
    ...(voided > 0
      ? [`${voided} more do not count: the change was edited, or they are no ${role}'s`]
      : []),
  ]);
}

export async function show(file: string, options: AdminOptions): Promise<void> {
  const request = await readVersioned(file, changeFormat);
  printChange(options, request, await readQuorumFile(keyFolderPaths(options.admin).quorum));
}

export async function approveFile(file: string, options: AdminOptions): Promise<void> {
  const request = await readVersioned(file, changeFormat);
  const { identity, lineage } = await readKeyFolder(options.admin, await passphraseOf(options));
  const roster = rosterFor(request, lineage);
  const panel = panelFor(roster, request.change);
  if (!panel.keys.includes(identity.signer.publicKey)) {
    throw new QuorateError(
      'unauthorized',
      `The key in ${options.admin} is not an ${panel.role}'s. This change is approved by ${panel.role}s, with ${folderFlagOf(panel)}.`,
    );
  }
  const approved = approve(identity.signer, request);
  // What cannot be put in words is not signed.
  describeAction(request.change.action, roster);
  await writeVersioned(file, changeFormat, approved);
  printChange(options, approved, lineage);
}

export async function send(file: string, options: QuorumOptions): Promise<void> {
  const request = await readVersioned(file, changeFormat);
  await connected(options, async (connection) => {
    const roster = rosterFor(request, connection.lineage);
    if (!options.json) say(...describeAction(request.change.action, roster));
    await warnOfPinnedKey(connection, request.change.action);
    const receipt = await sendChange(connection, request);
    if (receipt.repeated) {
      throw new QuorateError(
        'change-replayed',
        `This change was applied already, at height ${receipt.decision.entry.height}. Nothing changed now.`,
      );
    }
    printApplied(options, connection, receipt, roster);
  });
}
