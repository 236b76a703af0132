// Turns registrations into promises, and promises into epochs.
import { isSigningKey, QuorateError, type Signer } from '@quorate/core';
import { utf8ToBytes } from '@quorate/core/bytes';
import {
  type Binding,
  checkChange,
  decodeBinding,
  encodeBinding,
  encodeName,
  isSameBinding,
  type KeyPromise,
  type SignedRoot,
  signPromise,
  strictSinceName,
} from '@quorate/core/client';
import { directoryLimits } from '../limits.js';
import { OneAtATime } from '../one-at-a-time.js';
import type { Entry } from '../store/batch.js';
import { jsonBytes, parseJsonBytes, type Write } from '../store/database.js';
import type { Directory } from '../store/directory.js';

const signedKey = 'service/signed';
const promisePrefix = 'service/promise/';

function promiseKey(name: string): string {
  return promisePrefix + Buffer.from(name).toString('hex');
}

/**
 * At most one published epoch is unsigned. It is on disk before anyone sees it, and is never made
 * anew, so the directory has one history wherever it crashes. A promise stays until the epoch that
 * holds it is signed.
 */
export class Registry {
  readonly directory: Directory;
  readonly namespace: string;
  readonly #signer: Signer;
  readonly #promises = new Map<string, KeyPromise>();
  readonly #changes = new OneAtATime();
  #signed: SignedRoot | undefined;
  /** The earliest epoch that can still take a registration. */
  #openEpoch: number;

  private constructor(directory: Directory, namespace: string, signer: Signer) {
    this.directory = directory;
    this.namespace = namespace;
    this.#signer = signer;
    this.#signed = directory.database.getJson<SignedRoot>(signedKey);
    this.#openEpoch = directory.epoch + 1;
  }

  static async open(directory: Directory, namespace: string, signer: Signer): Promise<Registry> {
    const registry = new Registry(directory, namespace, signer);
    for await (const [, stored] of directory.database.entries(promisePrefix)) {
      const promise = parseJsonBytes<KeyPromise>(stored);
      registry.#promises.set(promise.name, promise);
    }
    return registry;
  }

  /** 0 before the first. */
  get signedEpoch(): number {
    return this.#signed?.attestation.epoch ?? 0;
  }

  /** When the quorum last signed, in milliseconds since 1970; 0 if it never has. */
  get signedAt(): number {
    return this.#signed?.attestation.timestamp ?? 0;
  }

  get promiseCount(): number {
    return this.#promises.size;
  }

  /** What every answer is given under. */
  signedRoot(): SignedRoot {
    if (this.#signed) return this.#signed;
    throw new QuorateError(
      'busy',
      "The quorum has not signed this directory's first epoch yet. Its log says why.",
    );
  }

  promiseFor(name: string): KeyPromise | undefined {
    return this.#promises.get(name);
  }

  /** Resolves once the promise is synced. Repeating a registration changes nothing. */
  register(name: string, binding: Binding): Promise<void> {
    return this.#changes.run(async () => {
      this.directory.database.checkWritable();
      const promise = this.#promiseTo(name, binding);
      if (!promise) return;
      await this.directory.database.write([[promiseKey(name), jsonBytes(promise)]]);
      this.#promises.set(name, promise);
    });
  }

  /** Returns the epoch that the quorum is to sign next, and publishes it if it is not there yet. */
  async seal(): Promise<number> {
    const epoch = this.signedEpoch + 1;
    if (this.directory.epoch >= epoch) return epoch;
    // In turn with registrations, so that each is either in this batch or promised for the next.
    const entries = await this.#changes.run(() => {
      this.#openEpoch = epoch + 1;
      return this.#dueBy(epoch).flatMap((promise) => this.#entriesFor(promise));
    });
    await this.directory.publish(entries, { evenIfUnchanged: true });
    return epoch;
  }

  /** Moves all answers on to the sealed epoch. */
  recordSigned(signed: SignedRoot): Promise<void> {
    return this.#changes.run(async () => {
      const kept = this.#dueBy(signed.attestation.epoch);
      await this.directory.database.write([
        [signedKey, jsonBytes(signed)],
        ...kept.map(({ name }): Write => [promiseKey(name), undefined]),
      ]);
      this.#signed = signed;
      for (const { name } of kept) this.#promises.delete(name);
    });
  }

  /** Spares a name's versions from its first strict one on: clients need them to check its policy. */
  prune(throughEpoch: number): Promise<number> {
    return this.directory.prune(Math.min(throughEpoch, this.signedEpoch), (name, { version }) => {
      return version >= (this.#strictSince(Buffer.from(name).toString()) ?? Infinity);
    });
  }

  #promiseTo(name: string, { key, policy, signature }: Binding): KeyPromise | undefined {
    const { epoch, digest } = this.signedRoot().attestation;
    const outstanding = this.#promises.get(name);
    if (outstanding && isSameBinding(outstanding.binding, { key, policy })) return undefined;
    if (outstanding) {
      const message = `"${name}" has a change due in epoch ${outstanding.dueEpoch}. Try again after that.`;
      throw new QuorateError('registration-pending', message);
    }
    const [latest] = this.directory.versions(encodeName(name), { epoch });
    const previous = latest && decodeBinding(latest.value);
    if (previous && isSameBinding(previous, { key, policy })) return undefined;

    const subject = { namespace: this.namespace, name, version: (latest?.version ?? 0) + 1 };
    const binding = { key, policy, signature: previous?.policy === 'strict' ? signature : null };
    checkChange(previous, { ...subject, ...binding });
    this.#checkAdmissible(subject.version, binding);
    const terms = { ...subject, binding, root: { epoch, digest }, dueEpoch: this.#openEpoch };
    return signPromise(this.#signer, terms);
  }

  #checkAdmissible(version: number, { key, policy }: Binding): void {
    const { versionsMax, promisesMax } = directoryLimits;
    if (policy === 'strict' && !isSigningKey(key)) {
      throw new QuorateError('usage', 'A strict key must be a usable Ed25519 public key.');
    }
    if (version > versionsMax) {
      throw new QuorateError('limit-exceeded', `A name has at most ${versionsMax} versions.`);
    }
    if (this.#promises.size >= promisesMax) {
      throw new QuorateError('busy', `${promisesMax} registrations wait for the next epoch.`);
    }
  }

  #dueBy(epoch: number): KeyPromise[] {
    return [...this.#promises.values()].filter(({ dueEpoch }) => dueEpoch <= epoch);
  }

  #entriesFor({ name, version, binding }: KeyPromise): Entry[] {
    const entry = { name: encodeName(name), value: encodeBinding(binding) };
    if (binding.policy !== 'strict' || this.#strictSince(name) !== undefined) return [entry];
    return [entry, { name: strictSinceName(name), value: utf8ToBytes(String(version)) }];
  }

  #strictSince(name: string): number | undefined {
    const [since] = this.directory.versions(strictSinceName(name));
    return since && Number(Buffer.from(since.value).toString());
  }
}
