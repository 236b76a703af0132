import { sha256 } from '@noble/hashes/sha2.js';
import { type ErrorCode, type Signer, toHex } from '@quorate/core';
import type { CheckpointRequest } from '@quorate/protocol';
import { demand } from '../invariants/violation.js';
import type { Dice } from '../world/dice.js';
import type { Host } from '../world/host.js';
import { hashOf, signerOf } from '../world/identities.js';
import { Tree } from '../world/tree.js';
import type { World } from '../world/world.js';
import { Client } from './client.js';

const base64Of = (hex: string): string => Buffer.from(hex, 'hex').toString('base64');

/** A witnessed log. It signs any tree that it is asked to, and so forks at will. */
export class TransparencyLog {
  readonly origin: string;
  readonly client: Client;
  /** The sound requests that it has made, which any stranger may have seen. */
  readonly sent: CheckpointRequest[] = [];
  readonly #world: World;
  readonly #dice: Dice;
  #keysMade = 0;
  #leavesMade = 0;
  /** The size that it believes to be cosigned. */
  #oldSize = 0;

  constructor(world: World, origin: string) {
    this.#world = world;
    this.#dice = world.dice.fork();
    this.origin = origin;
    this.client = new Client(world);
  }

  get vkey(): string {
    return `${this.origin}+${this.#keyId}+${base64Of(`01${this.#signer.publicKey}`)}`;
  }

  /** The latest tree in any honest member's ledger. */
  get cosigned(): Tree {
    return this.#world.cosigning.latestOf(this.origin);
  }

  get #signer(): Signer {
    return signerOf(`key ${this.#keysMade} of ${this.origin}`);
  }

  get #keyId(): string {
    const key = Buffer.from(`01${this.#signer.publicKey}`, 'hex');
    return toHex(sha256(Buffer.concat([Buffer.from(`${this.origin}\n`), key]))).slice(0, 8);
  }

  changeKey(): void {
    this.#keysMade++;
  }

  /** Adds leaves never seen before, so two trees that grow from one are rivals. */
  grow(tree = this.cosigned, count = this.#dice.between(1, 3)): Tree {
    const added = Array.from({ length: count }, () => `leaf ${this.#leavesMade++}`);
    return new Tree([...tree.leaves, ...added]);
  }

  /** A tree that differs from this one in its last leaf, and is as large or larger. */
  forkOf(tree = this.cosigned): Tree {
    return this.grow(tree.cutTo(tree.size - 1));
  }

  /** A forger's line bears the log's name and key id too. */
  request(tree: Tree, oldSize: number, forger?: Signer): CheckpointRequest {
    const text = `${this.origin}\n${tree.size}\n${base64Of(tree.root)}\n`;
    const signature = (forger ?? this.#signer).sign(Buffer.from(text));
    const note = `${text}\n— ${this.origin} ${base64Of(this.#keyId + signature)}\n`;
    if (!forger) this.#world.cosigning.onSignedByLog(note, { tree, vkey: this.vkey });
    return { type: 'checkpoint', oldSize: `${oldSize}`, proof: tree.proofFrom(oldSize), note };
  }

  /** A request that the quorum may accept, if it cosigned this tree's start of that size last. */
  sound(tree: Tree, oldSize: number): CheckpointRequest {
    const request = this.#world.validity.vouchFor(this.request(tree, oldSize));
    this.sent.push(request);
    return request;
  }

  /** Requests for the step after `head` that nobody may grant, each with its refusal. */
  flawedAfter(head: Tree): [CheckpointRequest, ErrorCode][] {
    const next = (): CheckpointRequest => this.request(this.grow(head), head.size);
    const [badProof, badSize] = [next(), next()];
    return [
      [{ ...badProof, proof: [hashOf('no node'), ...badProof.proof.slice(1)] }, 'proof-invalid'],
      [{ ...badSize, oldSize: `${head.size + 1}` }, 'size-mismatch'],
      [this.request(this.grow(head), head.size, signerOf('stranger')), 'unauthorized'],
    ];
  }

  /** Follows each conflict to the size that it names, as a real log does. False if a rival won. */
  async submit(tree: Tree, first?: Host): Promise<boolean> {
    for (let via = first; ; via = undefined) {
      const request = this.sound(tree, Math.min(this.#oldSize, tree.size - 1));
      const verdict = await this.client.expect(
        request,
        ['granted', 'size-mismatch', 'proof-invalid'],
        via,
      );
      const { cosigned } = this;
      this.#oldSize = cosigned.size;
      // The answer to an earlier try may have been lost.
      if (cosigned.startsWith(tree)) return true;
      const hasLost = !tree.startsWith(cosigned);
      const detail = `size ${tree.size} of ${this.origin} ended as ${verdict}`;
      demand(verdict === 'size-mismatch' || (verdict === 'proof-invalid' && hasLost), 5, detail);
      if (hasLost && (verdict === 'proof-invalid' || cosigned.size >= tree.size)) return false;
    }
  }

  /** Has a larger tree cosigned, through whichever member will. */
  async publish(first?: Host): Promise<void> {
    const isCosigned = await this.submit(this.grow(), first);
    demand(isCosigned, 5, `a tree of ${this.origin} lost to a rival that nobody was sending`);
  }

  /** Has a larger tree cosigned through this member, at the first asking. */
  async publishVia(host: Host): Promise<void> {
    await this.client.expectAtOnce(this.sound(this.grow(), this.cosigned.size), host);
  }

  /** Sends one rival tree to each of these members at once. */
  async race(members: Host[]): Promise<void> {
    const outcomes = await Promise.all(members.map((via) => this.submit(this.grow(), via)));
    const { length } = outcomes.filter(Boolean);
    demand(length === 1, length ? 1 : 5, `${length} rival trees of ${this.origin} were cosigned`);
  }
}
