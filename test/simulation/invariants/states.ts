import { isDeepStrictEqual } from 'node:util';
import { attempt, digestOf, type Hex } from '@quorate/core';
import {
  type Entry,
  featuresOf,
  type Ledger,
  type Output,
  stepBack,
  trailOf,
} from '@quorate/protocol';
import { stateHashOf } from '../../../packages/protocol/src/ledger/state.js';
import type { Host } from '../world/host.js';
import type { Observer } from '../world/observer.js';
import type { World } from '../world/world.js';
import { isCosignature } from './cosigning.js';
import { demand } from './violation.js';

/** Covers all but the quorum's signatures, whatever the product's own hash leaves out. */
function fingerprintOf({ keys, witness, ...rest }: Ledger): Hex {
  const heads = witness?.heads.flat().flatMap((head) => (head ? { ...head, signature: null } : []));
  return digestOf('state', {
    ...rest,
    keys: keys.map((key) => ({ ...key, endorsement: null })),
    witness: witness && { ...witness, heads },
  });
}

function isLasting({ request }: Entry): boolean {
  return !['checkpoint', 'snapshot'].includes(request.type);
}

/** Rule 1 for the state: it is the same at every member, whether replayed or restored. */
export class States implements Observer {
  readonly #world: World;
  /** By height, the first that an honest member reached. */
  readonly #states = new Map<number, { ledger: Ledger; fingerprint: Hex }>();

  constructor(world: World) {
    this.#world = world;
  }

  /** Whether this many entries call for a snapshot after them. */
  isSnapshotDueAfter(height: number): boolean {
    const { history, snapshotEntries } = this.#world;
    const entries = history.entries.slice(0, height);
    const last = entries.findLast(({ request }) => request.type === 'snapshot');
    return height - (last?.height ?? 0) >= snapshotEntries;
  }

  checkSnapshotEntry(host: Host, height: number, stateHash: Hex): void {
    const accepted = `${host.label} accepted a snapshot at height ${height}`;
    const state = this.#states.get(height - 1)?.ledger;
    demand(state && stateHashOf(state) === stateHash, 2, `${accepted} of a false state`);
    demand(this.isSnapshotDueAfter(height - 1), 8, `${accepted} that was not due`);
  }

  onLedgerWritten(host: Host, { ledger, snapshot, decisions }: Output): void {
    if (ledger) this.#checkAgrees(host, ledger);
    const last = decisions.findLast(({ entry }) => entry.request.type === 'snapshot');
    demand(snapshot?.decision === last, 4, `${host.label} did not store its latest snapshot`);
    if (!snapshot) return;
    this.#checkAgrees(host, snapshot.state);
    this.#checkSignatures(host, snapshot.state);
  }

  #checkAgrees({ label }: Host, ledger: Ledger): void {
    const fingerprint = fingerprintOf(ledger);
    const first = this.#states.get(ledger.height) ?? { ledger, fingerprint };
    this.#states.set(ledger.height, first);
    const detail = `${label} holds another state at height ${ledger.height}`;
    demand(first.fingerprint === fingerprint, 1, detail);
  }

  /** No hash covers these, and a peer may have altered them. */
  #checkSignatures({ label }: Host, { witness, keys }: Ledger): void {
    const { lineage } = this.#world.history;
    for (const head of witness?.heads.flat() ?? []) {
      const isSound =
        !head || isCosignature(head.signature, head, lineage.rosterDeciding(head.height));
      demand(isSound, 10, `${label} holds a false cosignature`);
    }
    for (const { height, endorsement } of keys) {
      const install = lineage.installs.find(({ entry }) => entry.height === height);
      const signed = install && { ...install, signature: endorsement };
      const isSound = signed ? attempt(() => lineage.check(signed) ?? true) : endorsement === null;
      demand(isSound, 10, `${label} holds a false endorsement`);
    }
  }

  /** Whether a member that has settled still has a snapshot to take. */
  owesSnapshot({ disk: { ledger } }: Host): boolean {
    return featuresOf(ledger).takesSnapshots && this.isSnapshotDueAfter(ledger.height);
  }

  /** Walking back from a member's state must give all the lasting entries, and no others. */
  checkTrail({ label, disk }: Host): void {
    const walked: Entry[] = [];
    for (let trail = trailOf(disk.ledger); trail.height > 0; ) {
      const link = disk.linkAt(trail.height);
      demand(link, 1, `${label} lacks the lasting entry ${trail.height}`);
      walked.unshift(link.decision.entry);
      trail = stepBack(trail, link);
    }
    const lasting = this.#world.history.entries.slice(0, disk.ledger.height).filter(isLasting);
    demand(isDeepStrictEqual(walked, lasting), 1, `the trail of ${label} is not the ledger's`);
  }
}
