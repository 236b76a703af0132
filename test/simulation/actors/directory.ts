import type { Hex, Signer, Step } from '@quorate/core';
import type { EpochRequest, NamespaceAdd } from '@quorate/protocol';
import { publishEpoch } from '../../../packages/protocol/src/log-kinds/epoch-request.js';
import type { Host } from '../world/host.js';
import { hashOf, signerOf } from '../world/identities.js';
import type { World } from '../world/world.js';
import { Client } from './client.js';

/** An audited log. Its roots are arbitrary hashes, since `SlowChecks` stands in for the proofs. */
export class Directory {
  readonly name: string;
  readonly client: Client;
  /** The steps that the quorum has acknowledged, from epoch 1. */
  readonly signed: EpochRequest[] = [];
  readonly #world: World;
  /** Without one, voters fetch from the source. */
  readonly #publisher: Signer | undefined;
  #rootsMade = 0;

  constructor(world: World, name: string, authority: 'publisher' | 'source' = 'publisher') {
    this.#world = world;
    this.name = name;
    this.client = new Client(world);
    this.#publisher = authority === 'publisher' ? signerOf(`publisher of ${name}`) : undefined;
  }

  get registration(): NamespaceAdd {
    return {
      type: 'namespace-add',
      name: this.name,
      log: { kind: 'akd', configuration: { name: 'whatsapp_v1' } },
      root: { epoch: 0, digest: hashOf(this.name) },
      publisherKey: this.#publisher?.publicKey ?? null,
      source: this.#publisher ? null : `https://${this.name}.test/`,
    };
  }

  newRoot(): Hex {
    return hashOf(`${this.name} ${this.#rootsMade++}`);
  }

  /** A step to a root never seen before. */
  stepAfter(before: Step | undefined = this.signed.at(-1)): Step {
    return {
      epoch: (before?.epoch ?? 0) + 1,
      previous: before?.current ?? this.registration.root.digest,
      current: this.newRoot(),
    };
  }

  request(step: Step, publisher = this.#publisher): EpochRequest {
    if (!publisher) return { type: 'epoch', namespace: this.name, ...step, publication: null };
    const proof = { proofHash: hashOf(step.current), proofBytes: 5 };
    return publishEpoch(publisher, this.#world.quorum, this.name, step, proof);
  }

  /** A request that the quorum is allowed to accept. */
  sound(step = this.stepAfter()): EpochRequest {
    return this.#world.validity.vouchFor(this.request(step));
  }

  /** Has the next epoch signed, through whichever member will. */
  async publish(): Promise<void> {
    const request = this.sound();
    await this.client.expect(request, ['granted']);
    this.signed.push(request);
  }

  /** Has the next epoch signed through this member, at the first asking. */
  async publishVia(host: Host): Promise<void> {
    const request = this.sound();
    await this.client.expectAtOnce(request, host);
    this.signed.push(request);
  }

  /** That many sound requests, which follow the signed ones. */
  backlog(count: number): EpochRequest[] {
    const requests: EpochRequest[] = [];
    while (requests.length < count) requests.push(this.sound(this.stepAfter(requests.at(-1))));
    return requests;
  }

  /** Sends this member a backlog all at once, and has it signed at the first asking. */
  async publishManyVia(host: Host, count: number): Promise<void> {
    const requests = this.backlog(count);
    await Promise.all(requests.map((request) => this.client.expectAtOnce(request, host)));
    this.signed.push(...requests);
  }
}
