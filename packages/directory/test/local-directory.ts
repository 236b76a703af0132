import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { attestationOf, encodeEpochStatement, type Signer, toHex } from '@quorate/core';
import {
  type Answer,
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
import { onTestFinished } from 'vitest';
import { scratchDir } from '../../../test/support/cli.js';
import { privateKeyOf, signerOf } from '../../host/src/identity/ed25519.js';
import { answerAbout } from '../src/index.js';
import { showLookup } from '../src/service/answers.js';
import { Registry } from '../src/service/registry.js';
import { Directory } from '../src/store/directory.js';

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
  readonly registry: Registry;
  readonly signer: Signer;
  readonly pins: Pins;
  readonly #quorum = newSigner();

  private constructor(registry: Registry, signer: Signer) {
    const { configuration, vrfKey } = registry.directory;
    const keys = { quorumKey: this.#quorum.publicKey, directoryKey: signer.publicKey };
    this.registry = registry;
    this.signer = signer;
    this.pins = { namespace, configuration, vrfKey: toHex(vrfKey), ...keys };
  }

  /** At epoch 1, which is empty. */
  static async create(): Promise<LocalDirectory> {
    const directory = await Directory.create(join(scratchDir(), 'store'), {
      configuration: { name: 'whatsapp_v1' },
      vrfSecret: randomBytes(32),
    });
    onTestFinished(() => directory.close());
    const signer = newSigner();
    const local = new LocalDirectory(await Registry.open(directory, namespace, signer), signer);
    await local.publish();
    return local;
  }

  sign(epoch: number, changes: object = {}): SignedRoot {
    const digest = toHex(this.registry.directory.rootHash(epoch));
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

  async publish(): Promise<void> {
    await this.registry.recordSigned(this.sign(await this.registry.seal()));
  }

  async register(name: string, binding: Binding): Promise<void> {
    await this.registry.register(name, binding);
    await this.publish();
  }

  /** Publishes the next epoch past the registry's rules and promises. */
  async force(bindings: Record<string, Binding>): Promise<void> {
    const entries = Object.entries(bindings).map(([name, binding]) => ({
      name: encodeName(name),
      value: encodeBinding(binding),
    }));
    await this.registry.directory.publish(entries, { evenIfUnchanged: true });
    await this.publish();
  }

  answer(name: string, signed = this.registry.signedRoot()): Answer {
    const { registry } = this;
    return answerAbout(registry.directory, signed, name, registry.promiseFor(name));
  }

  /** What anyone on the path can make of an answer. Nothing proves the `epoch` of version 1. */
  answerAsIfPruned(name: string, changes: { epoch?: number } = {}): Answer {
    const { directory } = this.registry;
    const history = directory.history(encodeName(name));
    const updates = history.updates.map((one) => ({ ...one, value: new Uint8Array(), ...changes }));
    return {
      ...this.answer(name),
      history: { proof: toHex(encodeHistoryProof({ ...history, updates })) },
      strictSince: showLookup(directory, strictSinceName(name), directory.epoch),
    };
  }
}
