import type { Hex } from '@quorate/core';
import type { Decision, Entry, Roster, WitnessAction } from '@quorate/protocol';
import { verify } from '../world/identities.js';
import { describeRequest } from '../world/trace.js';
import { Tree } from '../world/tree.js';
import { demand } from './violation.js';

interface SignedByLog {
  tree: Tree;
  vkey: string;
}

interface Latest {
  tree: Tree;
  timestamp: number;
  quorumKey: Hex | undefined;
  refreshes: number;
}

export function textOf(note: string): string {
  return note.slice(0, note.indexOf('\n\n') + 1);
}

function originOf(note: string): string {
  return note.slice(0, note.indexOf('\n'));
}

export function isCosignature(
  signature: Hex | null,
  { note, timestamp }: { note: string; timestamp: number },
  { key }: Roster,
): boolean {
  const signed = `cosignature/v1\ntime ${Math.floor(timestamp / 1000)}\n${textOf(note)}`;
  return !!key && !!signature && verify(signature, Buffer.from(signed), key.publicKey);
}

/** Rules 1, 3 and 8 for the witness. It compares the logs' leaves, and reads no proof. */
export class Cosigning {
  readonly #notes = new Map<string, SignedByLog>();
  /** By origin: each tree that has a cosignature anywhere, or for which a leader could make one. */
  readonly #signable = new Map<string, { height: number; tree: Tree }[]>();
  readonly #latest = new Map<string, Latest>();
  readonly #trustedKeys = new Set<string>();

  onSignedByLog(note: string, signed: SignedByLog): void {
    this.#notes.set(note, signed);
  }

  /** @throws Violation for a note that no log signed. */
  signedIn(note: string): SignedByLog {
    const signed = this.#notes.get(note);
    demand(signed, 3, `a checkpoint that ${originOf(note)} never signed can be cosigned`);
    return signed;
  }

  latestOf(origin: string): Tree {
    return this.#latest.get(origin)?.tree ?? new Tree();
  }

  onSignable({ request, height }: Entry): void {
    if (request.type !== 'checkpoint') return;
    const origin = originOf(request.note);
    const { tree } = this.signedIn(request.note);
    const others = this.#signable.get(origin) ?? [];
    for (const other of others) {
      const sizes = `sizes ${other.tree.size} and ${tree.size}`;
      const agrees = tree.startsWith(other.tree) || other.tree.startsWith(tree);
      demand(agrees, 1, `two histories of ${origin} can be cosigned, at ${sizes}`);
      const isInOrder = (height - other.height) * (tree.size - other.tree.size) >= 0;
      demand(isInOrder, 1, `the cosigned tree of ${origin} shrinks, between ${sizes}`);
    }
    this.#signable.set(origin, [...others, { height, tree }]);
  }

  /** Takes the one true ledger in order, each entry with the roster that decided it. */
  onAppended({ entry, signature }: Decision, roster: Roster): void {
    const { request, timestamp } = entry;
    if (request.type === 'change' && request.change.action.type.startsWith('witness-')) {
      this.#onChange(request.change.action as WitnessAction);
    }
    if (request.type !== 'checkpoint') return;
    const { note, oldSize } = request;
    const [origin, described] = [originOf(note), describeRequest(request)];
    const { tree, vkey } = this.signedIn(note);
    demand(this.#trustedKeys.has(vkey), 3, `${described} is signed by a key that is not trusted`);
    const { size } = this.latestOf(origin);
    demand(oldSize === `${size}`, 1, `${described} is cosigned after size ${size}`);
    const isSigned = isCosignature(signature, { note, timestamp }, roster);
    demand(isSigned, 1, `the quorum key did not cosign ${described}`);

    const before = this.#latest.get(origin);
    const next = { tree, timestamp, quorumKey: roster.key?.publicKey, refreshes: 0 };
    if (before?.tree.size === tree.size) {
      next.refreshes = before.refreshes + 1;
      demand(isWithinRation(before, next), 8, `${described} is refreshed too soon`);
    }
    this.#latest.set(origin, next);
  }

  /** A simulated log's keys bear its origin as their name. */
  #onChange(action: WitnessAction): void {
    const trusted = this.#trustedKeys;
    if (action.type === 'witness-add') trusted.add(action.log.vkey);
    if (action.type === 'witness-import') for (const { vkey } of action.logs) trusted.add(vkey);
    if (action.type !== 'witness-retire') return;
    for (const vkey of trusted) if (vkey.startsWith(`${action.origin}+`)) trusted.delete(vkey);
  }
}

/** One log's waits. The ration that all logs share is more than a simulated few can spend. */
function isWithinRation(before: Latest, next: Latest): boolean {
  const waitedMs = next.timestamp - before.timestamp;
  const isSetBack = waitedMs < 0;
  const dueMs = [1000, 2000, 4000][before.refreshes] ?? 8000;
  return waitedMs >= dueMs || isSetBack || next.quorumKey !== before.quorumKey;
}
