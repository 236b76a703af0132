import { QuorateError } from '@quorate/core';

/** Damage that a node heals by rebuilding its store. Any other command can only report it. */
export class StoreDamage extends QuorateError {
  readonly flaw: string;

  constructor(path: string, flaw: string) {
    super(
      'folder-damaged',
      `The ledger ${path} is damaged: ${flaw}. Start the node, and it rebuilds the ledger.`,
    );
    this.flaw = flaw;
  }
}

/** Damage that looks like a mistake, which a person should see before anything is changed. */
export function unusableStore(path: string, flaw: string): QuorateError {
  return new QuorateError(
    'folder-damaged',
    `The ledger ${path} cannot be used: ${flaw}. Restore it, or move it away and run "quorate repair".`,
  );
}

export function ofAnotherQuorum(path: string): QuorateError {
  return new QuorateError(
    'folder-damaged',
    `${path} and the quorum.json beside it belong to different quorums. Restore the right one.`,
  );
}
