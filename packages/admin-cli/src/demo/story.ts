import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { attestationFrom, prepareEpoch, QuorumClient } from '@quorate/client';
import {
  type Attestation,
  type ErrorCode,
  type Log,
  logKindOf,
  QuorateError,
  verifyAttestation,
} from '@quorate/core';
import {
  AppendOnlySet,
  type AuditBlob,
  forgeSubtreeReplacement,
  type Leaf,
  randomLeaves,
  stepOf,
} from '@quorate/core/akd';
import type { Scheme } from '@quorate/core/custody';
import { type KeyFolder, readKeyFolder } from '@quorate/host/identity';
import { createLocalQuorum, createNodeFolder, joinQuorum } from '@quorate/node/folder';
import type { Change, Receipt } from '@quorate/protocol';
import { writeChange } from '../quorum/changes.js';
import { describeStrength, schemeNotes } from '../quorum/describe.js';
import { say, warn } from '../terminal/output.js';
import { type Cluster, freePortPairs } from './cluster.js';
import { KeyStory } from './key-story.js';
import { detail, expectRefusal, heading } from './narration.js';
import { WitnessStory } from './witness-story.js';

const namespace = 'keys.example.org';
const log = { kind: 'akd', configuration: { name: 'whatsapp_v1' } } as const satisfies Log;
const timeoutMs = 20_000;
const epochIntervalMs = 3000;

/** What the demo shows. It plays the admin, the logs and an app, against real nodes. */
export class Story {
  readonly #dir: string;
  readonly #cluster: Cluster;
  readonly #admin: KeyFolder;
  /** The key that an app would pin. */
  readonly #publicKey: string;
  readonly #directory = new AppendOnlySet(log.configuration);
  readonly #batches: Leaf[][] = [];

  private constructor(dir: string, cluster: Cluster, admin: KeyFolder) {
    this.#dir = dir;
    this.#cluster = cluster;
    this.#admin = admin;
    this.#publicKey = admin.lineage.roster.key?.publicKey ?? '';
  }

  static async begin(dir: string, cluster: Cluster, scheme: Scheme): Promise<Story> {
    const { roster } = await createLocalQuorum(dir, { scheme, ports: await freePortPairs(4) });
    say(`A quorum on loopback: ${describeStrength(roster)}.`, schemeNotes[scheme]);
    detail(`public key ${roster.key?.publicKey}`);
    const pids = await Promise.all(roster.members.map(({ name }) => cluster.start(name)));
    for (const [index, { name, url }] of roster.members.entries()) {
      detail(`${name} is process ${pids[index]}, at ${url}`);
    }
    return new Story(dir, cluster, await readKeyFolder(join(dir, 'admin')));
  }

  async tell(): Promise<void> {
    heading(`The directory ${namespace} publishes epochs. Whichever node is asked leads.`);
    await this.#addNamespace(namespace, this.#admin.identity.signer.publicKey);
    for (const via of ['node-1', 'node-2', 'node-3']) await this.#publish(via);

    heading('It sends a forged proof, in which two new entries replace a whole subtree.');
    const forged = forgeSubtreeReplacement(this.#directory, randomBytes);
    await this.#expectRefusal('node-4', forged, 'proof-labels-overlap');

    heading('It tries a fork: a second root for epoch 3, with a valid proof.');
    await this.#expectRefusal('node-1', this.#rivalOfLatestEpoch(), 'fork');

    heading('node-4 is killed. The other three carry on.');
    await this.#cluster.kill('node-4');
    await this.#publish('node-1');

    heading('A newcomer is tested and replaces node-4. The key is resharded, and stays the same.');
    await this.#replace('node-4', 'node-5');
    const latest = await this.#publish('node-5');

    const witness = new WitnessStory(this.#publicKey);
    await witness.tell(this.#admin.lineage.roster.members, (action) => this.#change(action));

    const keys = await KeyStory.begin(this.#dir, this.#admin.lineage, log.configuration);
    await this.#addNamespace(keys.pins.namespace, keys.pins.directoryKey);
    await keys.register();

    heading('Every node is stopped. An app verifies offline, with the public key alone.');
    await this.#cluster.killAll();
    const { epoch, digest } = verifyAttestation(latest, this.#publicKey);
    detail(`valid: epoch ${epoch} has the root ${digest}`);
    await keys.lookUp();
  }

  /** After the story: starts the nodes again, and publishes epochs until interrupted. */
  async carryOn(interrupted: AbortSignal): Promise<void> {
    const { members } = this.#admin.lineage.roster;
    heading('The nodes start again from their folders. Each has a status page:');
    const pids = await Promise.all(members.map(({ name }) => this.#cluster.start(name)));
    for (const [index, { name, httpUrl }] of members.entries()) {
      detail(`${httpUrl}/  ${name} is process ${pids[index]}`);
    }
    detail('The evidence there is of the forgery and the forks above.');
    heading(
      'The directory publishes an epoch every few seconds. Kill a node to see the pages change.',
    );
    say('Ctrl-C stops the nodes and removes their folders.');
    let epoch = this.#nextEpoch();
    while (!interrupted.aborted) {
      try {
        await this.#submit(undefined, epoch);
        epoch = this.#nextEpoch();
      } catch (error) {
        if (!(error instanceof QuorateError)) throw error;
        if (!interrupted.aborted) warn(`epoch ${epoch.step.epoch} is not signed: ${error.message}`);
      }
      await sleep(epochIntervalMs);
    }
  }

  async #ask(
    via: string | undefined,
    request: (client: QuorumClient) => Promise<Receipt>,
  ): Promise<Receipt> {
    const client = new QuorumClient({ ...this.#admin, via, timeoutMs });
    return request(client).finally(() => client.close());
  }

  #change(action: Change['action']): Promise<Receipt> {
    return this.#ask('node-1', (client) => client.submit(writeChange(this.#admin, action, 60_000)));
  }

  #addNamespace(name: string, publisherKey: string): Promise<Receipt> {
    const root = logKindOf(log).firstRoot();
    return this.#change({ type: 'namespace-add', name, log, root, publisherKey, source: null });
  }

  async #submit(via: string | undefined, { step, blob }: AuditBlob): Promise<Receipt> {
    const { identity, lineage } = this.#admin;
    const target = { name: namespace };
    const epoch = await prepareEpoch(identity.signer, lineage.quorum, target, stepOf(step), blob);
    return this.#ask(via, (client) => client.submit(epoch.request, epoch.attachment));
  }

  #nextEpoch(batch: Leaf[] = randomLeaves(50, randomBytes)): AuditBlob {
    this.#directory.insert(batch);
    return this.#directory.auditBlob(this.#directory.epoch);
  }

  async #publish(via: string): Promise<Attestation> {
    const batch = randomLeaves(50, randomBytes);
    this.#batches.push(batch);
    const receipt = await this.#submit(via, this.#nextEpoch(batch));
    const attestation = attestationFrom(receipt, this.#admin.lineage);
    const { ballot, commits } = receipt.decision;
    const signers = commits.map(({ member }) => member).sort();
    detail(
      `epoch ${attestation.epoch} signed: root ${attestation.digest.slice(0, 16)}…, led by ${ballot.leader}, committed by ${signers.join(', ')}`,
    );
    return attestation;
  }

  #expectRefusal(via: string, dishonest: AuditBlob, expected: ErrorCode): Promise<void> {
    return expectRefusal(expected, () => this.#submit(via, dishonest));
  }

  #rivalOfLatestEpoch(): AuditBlob {
    const rival = new AppendOnlySet(log.configuration);
    for (const batch of this.#batches.slice(0, -1)) rival.insert(batch);
    rival.insert(randomLeaves(50, randomBytes));
    return rival.auditBlob(rival.epoch);
  }

  async #replace(old: string, name: string): Promise<void> {
    const { lineage } = this.#admin;
    const [ports] = await freePortPairs(1);
    const dir = join(this.#dir, name);
    const url = `wss://127.0.0.1:${ports?.wss}`;
    const httpUrl = `http://127.0.0.1:${ports?.http}`;
    const { card, identity } = await createNodeFolder(dir, { name, url, httpUrl });
    await joinQuorum(dir, identity, lineage);
    detail(`${name} is process ${await this.#cluster.start(name)}, at ${card.url}`);
    await this.#change({ type: 'roster', add: [card], remove: [old], move: [], absent: [] });
    const { generation, members } = lineage.roster;
    detail(`generation ${generation}: ${members.map((member) => member.name).join(', ')}`);
  }
}
