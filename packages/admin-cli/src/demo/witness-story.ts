import { invariant, QuorateError, toHex } from '@quorate/core';
import {
  type Cosigner,
  cosignatureLineOf,
  cosignedMessageOf,
  cosignerVkeyOf,
} from '@quorate/core/tlog';
import { verifyNatively } from '@quorate/host/identity';
import { request, textOf } from '@quorate/host/network';
import type { Card, WitnessAction } from '@quorate/protocol';
import { detail, heading } from './narration.js';
import { doubled, randomTree, SmallLog, type Tree } from './small-log.js';

const timeoutMs = 20_000;

/** The demo's part in which a transparency log uses the quorum as its witness, over HTTP. */
export class WitnessStory {
  /** What the log pins. */
  readonly #witness: Cosigner;
  readonly #log = new SmallLog('log.example.org');

  constructor(publicKey: string) {
    this.#witness = { name: 'witness.example.org', publicKey };
  }

  async tell(members: Card[], change: (action: WitnessAction) => Promise<unknown>): Promise<void> {
    const [one, another] = members;
    invariant(one && another, 'a quorum has several members');
    const { origin, vkey } = this.#log;
    heading(`The quorum becomes a witness, and cosigns checkpoints of the log ${origin}.`);
    await change({ type: 'witness-setup', revision: 0, name: this.#witness.name });
    await change({ type: 'witness-add', revision: 1, log: { vkey } });
    detail(`the log pins ${cosignerVkeyOf(this.#witness)}`);
    const first = randomTree(4);
    const second = doubled(first);
    await this.#cosign(one, 0, first);
    await this.#cosign(another, first.size, second);

    heading(`The log tries a fork: another tree of size ${second.size}, at another member.`);
    const { status, text } = await this.#post(one, second.size, { ...doubled(first), proof: [] });
    invariant(status === 422, `a fork is refused with 422, and not ${status}`);
    const { code, message } = JSON.parse(text) as { code: string; message: string };
    detail(`refused with ${status} [${code}]: ${message}`);
  }

  async #post(via: Card, oldSize: number, tree: Tree): Promise<{ status: number; text: string }> {
    const { status, body } = await request(new URL('/add-checkpoint', `${via.httpUrl}`), {
      method: 'POST',
      body: this.#log.request(oldSize, tree),
      totalMs: timeoutMs,
    });
    return { status, text: await textOf(body) };
  }

  async #cosign(via: Card, oldSize: number, tree: Tree): Promise<void> {
    const { status, text: line } = await this.#post(via, oldSize, tree);
    if (status !== 200) {
      throw new QuorateError('no-quorum', `${via.name} answered ${status}: ${line.trim()}`);
    }
    // After the name come the key's id, the time and the signature.
    const bytes = Buffer.from(line.split(' ')[2] ?? '', 'base64');
    const [seconds, signature] = [Number(bytes.readBigUInt64BE(4)), toHex(bytes.subarray(12))];
    const message = cosignedMessageOf(this.#log.checkpointText(tree), seconds);
    invariant(
      line === cosignatureLineOf(this.#witness, seconds, signature) &&
        verifyNatively(signature, message, this.#witness.publicKey),
      'the cosignature verifies under the pinned key',
    );
    detail(`size ${tree.size} cosigned through ${via.name}, and verified: ${line.slice(0, 46)}…`);
  }
}
