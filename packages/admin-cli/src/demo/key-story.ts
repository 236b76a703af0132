import { randomBytes } from 'node:crypto';
import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { QuorumClient } from '@quorate/client';
import { toHex } from '@quorate/core';
import type { AkdConfiguration } from '@quorate/core/akd';
import {
  type Binding,
  checkPromise,
  type Pins,
  type SignedRoot,
  verifyKey,
} from '@quorate/core/client';
import {
  answerAbout,
  createDirectoryFolder,
  type DirectoryFolder,
  openDirectoryFolder,
  publishNext,
  type Registry,
  readSigned,
  withRegistry,
} from '@quorate/directory';
import type { Lineage } from '@quorate/protocol';
import { detail, expectRefusal, heading } from './narration.js';

const name = 'user-1';
const timeoutMs = 20_000;

/** A directory that is open for writing. */
type Opened = DirectoryFolder & { registry: Registry };

function registerRandomKey({ registry }: Opened): Promise<void> {
  const binding: Binding = { key: toHex(randomBytes(32)), policy: 'normal', signature: null };
  return registry.register(name, { binding, isWhole: true });
}

function answerFrom({ directory }: Opened, signed?: SignedRoot): Promise<SignedRoot> {
  return directory.read(async (tree) =>
    answerAbout(tree, signed ?? (await readSigned(tree.reader)), name),
  );
}

function publish(folder: Opened): Promise<SignedRoot> {
  const { registry, identity, lineage } = folder;
  const client = new QuorumClient({ identity, lineage, timeoutMs });
  return publishNext(registry, client, folder).finally(() => client.close());
}

async function withFolder<T>(dir: string, work: (folder: Opened) => Promise<T>): Promise<T> {
  const folder = await openDirectoryFolder(dir);
  return withRegistry(folder, (registry) => work({ ...folder, registry })).finally(() =>
    folder.directory.close(),
  );
}

/** The demo's last part: a real directory, and two apps that hold only its pins. */
export class KeyStory {
  readonly pins: Pins;
  readonly #honestDir: string;
  readonly #secretDir: string;

  private constructor(dir: string, pins: Pins) {
    this.pins = pins;
    this.#honestDir = dir;
    this.#secretDir = `${dir}-secret-copy`;
  }

  static async begin(
    parent: string,
    lineage: Lineage,
    configuration: AkdConfiguration,
  ): Promise<KeyStory> {
    const dir = join(parent, 'directory');
    // It is called in this process, so nothing listens there.
    const listen = { host: '127.0.0.1', port: 7500 };
    const pins = await createDirectoryFolder(dir, {
      namespace: 'users.example.org',
      configuration,
      lineage,
      url: `http://${listen.host}:${listen.port}`,
      settings: { listen },
    });
    return new KeyStory(dir, pins);
  }

  /** The quorum must know the namespace by now. */
  async register(): Promise<void> {
    await withFolder(this.#honestDir, publish);
    await cp(this.#honestDir, this.#secretDir, { recursive: true });
    await withFolder(this.#honestDir, (folder) => this.#registerKey(folder));
  }

  /** Needs no quorum. */
  async lookUp(): Promise<void> {
    heading(`An app looks ${name} up, and checks the answer with its pinned keys alone.`);
    const answer = await withFolder(this.#honestDir, answerFrom);
    const { key, root } = verifyKey(this.pins, name, answer);
    detail(
      `verified under the quorum's signature on epoch ${root.epoch}: ${name} has the key ${key}`,
    );
    await withFolder(this.#secretDir, (folder) => this.#splitView(folder, answer));
  }

  async #registerKey(folder: Opened): Promise<void> {
    heading(`${name} registers a key with a real directory, ${this.pins.namespace}.`);
    await registerRandomKey(folder);
    const { promise } = verifyKey(this.pins, name, await answerFrom(folder), {
      acceptPromise: true,
    });
    detail(`promised at once: epoch ${promise?.dueEpoch} will hold it`);
    const { epoch } = (await publish(folder)).attestation;
    detail(
      `epoch ${epoch} signed: the promise is ${checkPromise(this.pins, promise, await answerFrom(folder))}`,
    );
  }

  async #splitView(folder: Opened, signed: SignedRoot): Promise<void> {
    const { epoch } = signed.attestation;
    heading(
      `The directory makes a second epoch ${epoch}, with its own key under the name ${name}.`,
    );
    await registerRandomKey(folder);
    await folder.registry.seal();
    const digest = toHex(await folder.registry.tree.rootHash(epoch));
    const shown = { ...(await answerFrom(folder, signed)), promise: null };

    detail('It shows another app that root, with the signature of the real one.');
    const attestation = { ...signed.attestation, digest };
    await expectRefusal('signature-invalid', () =>
      verifyKey(this.pins, name, { ...shown, attestation }),
    );
    detail('It shows the real root, with the proof from its second tree.');
    await expectRefusal('proof-invalid', () => verifyKey(this.pins, name, shown));
    detail('Caught both times: the app never takes the false key.');
  }
}
