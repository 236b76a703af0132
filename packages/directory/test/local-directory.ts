import { randomBytes } from 'node:crypto';
import { attestationOf, encodeEpochStatement, type Signer, toHex } from '@quorate/core';
import {
  type Binding,
  encodeBinding,
  encodeName,
  keyChangeStatement,
  type Pins,
  type Policy,
  type SignedRoot,
  strictSinceName,
} from '@quorate/core/client';
import { encodeHistoryProof } from '@quorate/core/lookup';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { privateKeyOf, signerOf } from '../../host/src/identity/ed25519.js';
import { answerAbout, Directory } from '../src/index.js';
import { showLookup } from '../src/registry/answers.js';
import { Registry } from '../src/registry/registry.js';
import { serveHttp } from '../src/service/http.js';
import { Role } from '../src/service/role.js';
import { scratchPlace, whatsApp } from './scratch-store.js';

export const credential = 'the-credential-of-the-tests';
export const namespace = 'keys.example.org';

export function newSigner(): Signer {
  return signerOf(privateKeyOf(toHex(randomBytes(32))));
}

export function bindingOf({ publicKey }: Signer, policy: Policy = 'normal'): Binding {
  return { key: publicKey, policy, signature: null };
}

export function signedBy(previous: Signer, name: string, version: number, next: Binding): Binding {
  const signature = previous.sign(keyChangeStatement({ namespace, name, version, ...next }));
  return { ...next, signature };
}

/** A real directory that can also cheat. One key plays the quorum, since clients cannot tell. */
export class LocalDirectory {
  readonly directory: Directory;
  readonly role = new Role(false);
  readonly signer = newSigner();
  readonly pins: Pins;
  readonly #quorum = newSigner();

  private constructor(directory: Directory, vrfKey: string) {
    const keys = { quorumKey: this.#quorum.publicKey, directoryKey: this.signer.publicKey };
    this.directory = directory;
    this.pins = { namespace, configuration: directory.configuration, vrfKey, ...keys };
  }

  /** At epoch 1, which is empty. */
  static async create(): Promise<LocalDirectory> {
    const [place, vrfSecret] = [await scratchPlace(), randomBytes(32)];
    const vrfKey = await Directory.create(place, whatsApp, vrfSecret);
    const local = new LocalDirectory(await Directory.open(place, { vrfSecret }), vrfKey);
    onTestFinished(async () => {
      await local.role.registry?.release();
      await local.directory.close();
    });
    await local.restart();
    await local.publish();
    return local;
  }

  get registry(): Registry {
    return this.role.requireRegistry();
  }

  /** Forgets all that the writer had in memory. */
  async restart(): Promise<void> {
    await this.role.registry?.release();
    this.role.registry = await Registry.claim(this.directory, { namespace, signer: this.signer });
  }

  async serve(certificate?) {
    const { directory, role } = this;
    const settings = { epochSeconds: 2, heartbeatSeconds: 300 };
    const app = await serveHttp(
      { directory, role, namespace, settings, certificate },
      { listen: { host: '127.0.0.1', port: 0 }, credential, log: pino({ level: 'silent' }) },
    );
    onTestFinished(() => app.close());
    return { app, url: app.listeningOrigin };
  }

  async sign(epoch: number, changes: object = {}): Promise<SignedRoot> {
    const digest = toHex(await this.registry.tree.rootHash(epoch));
    const root = {
      ciphersuite: 1 as const,
      namespace,
      timestamp: 1000 * epoch,
      epoch,
      digest,
      ...changes,
    };
    const signature = this.#quorum.sign(encodeEpochStatement(root));
    return {
      attestation: attestationOf(root, signature, this.#quorum.publicKey),
      info: null,
      decision: null,
    };
  }

  async publish(changes?: object): Promise<void> {
    await this.registry.recordSigned(await this.sign(await this.registry.seal(), changes));
  }

  promise(name: string, binding: Binding): Promise<void> {
    return this.registry.register(name, { binding, isWhole: true });
  }

  async register(name: string, binding: Binding): Promise<void> {
    await this.promise(name, binding);
    await this.publish();
  }

  /** Publishes the next epoch past the registry's rules and promises. A string is the very value. */
  async force(bindings: Record<string, Binding | string>): Promise<void> {
    const entries = Object.entries(bindings).map(([name, binding]) => ({
      name: encodeName(name),
      value: typeof binding === 'string' ? Buffer.from(binding) : encodeBinding(binding),
    }));
    await this.registry.tree.publish(entries, { evenIfUnchanged: true });
    await this.publish();
  }

  answer(name: string, { signed = this.registry.signed, from = 1 } = {}) {
    return this.directory.read((tree) => answerAbout(tree, signed, name, from));
  }

  async promiseFor(name: string) {
    const { promise, accountPromise } = await this.answer(name, { from: Infinity });
    return promise ?? accountPromise;
  }

  /** What anyone on the path can make of an answer. Nothing proves the `epoch` of version 1. */
  async answerAsIfPruned(name: string, changes: { epoch?: number } = {}) {
    const { tree } = this.registry;
    const history = await tree.history({ name: encodeName(name), epoch: tree.epoch });
    const updates = history.updates.map((one) => ({ ...one, value: new Uint8Array(), ...changes }));
    return {
      ...(await this.answer(name)),
      history: { proof: toHex(encodeHistoryProof({ ...history, updates })) },
      strictSince: await showLookup(tree, { name: strictSinceName(name), epoch: tree.epoch }),
    };
  }
}
