import { toHex } from '@quorate/core';
import { encodeAuditProof } from '@quorate/core/akd';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { decodeAuditProof } from '../../packages/core/src/log-kinds/akd/audit-codec.js';
import { scratchDir } from '../support/cli.js';
import { TestLog } from '../support/logs.js';
import { akdLog } from './akd.js';
import { AuditedQuorum } from './audited-quorum.js';
import { localAudit, plexi, plexiReport } from './plexi.js';

const signature = 'Signature verification';
const proof = 'Proof verification';
const failed = expect.stringMatching(/^failed - /);
const skipped = '-';

const successFor = ({ step }) => ({
  'Epoch height': String(step.epoch),
  'Epoch digest': toHex(step.current),
  [signature]: 'success',
  [proof]: 'success',
});

function withoutALeaf({ step, blob }) {
  const { inserted, unchanged } = decodeAuditProof(blob);
  return { step, blob: encodeAuditProof({ inserted: inserted.slice(1), unchanged }) };
}

describe.each(['shamir', 'frost'])('plexi against a %s quorum', (scheme) => {
  let quorum: AuditedQuorum;
  /** Written by akd, and signed as the namespace `log`. */
  let epochs = [];

  beforeAll(async () => {
    quorum = await AuditedQuorum.start(scheme);
    const shape = { seed: scheme, epochs: 3, leaves: 50 };
    epochs = await akdLog({ name: 'whatsapp_v1' }, scratchDir(), shape);
    await quorum.addNamespace('log');
    await quorum.addNamespace('late', '--root', `2/${toHex(epochs[1].step.current)}`);
    await quorum.cluster.addNamespace('idle');
    await quorum.cluster.addNamespace('pushed');
    await quorum.cluster.submit('pushed', epochs[0]);
    await quorum.publish('log', epochs);
  });

  afterAll(() => quorum?.destroy());

  test('ls names the namespaces, and describes each', async () => {
    const names = (await plexi('ls', ...quorum.remote())).split('\n');
    expect(names.sort()).toEqual(['idle', 'late', 'log', 'pushed']);
    const describing = (namespace) =>
      plexiReport('ls', ...quorum.remote(), '--namespace', namespace);
    expect(await describing('log')).toEqual({
      Status: 'Online',
      Ciphersuite: 'ed25519(protobuf)',
      Root: `0/${toHex(epochs[0].step.previous)}`,
      Directory: quorum.bucket.url,
    });
    expect(await describing('idle')).toMatchObject({ Status: 'Initialization' });
    expect(await describing('pushed')).toMatchObject({ Directory: '-' });
    await expect(describing('absent')).rejects.toThrow('does not exist');
  });

  test('audit finds the latest epoch and the key at every member', async () => {
    for (const member of quorum.cluster.members) {
      const command = ['audit', ...quorum.remote(member), '--namespace', 'log'];
      expect(await plexi(...command)).toBe('success');
      expect(await plexiReport(...command)).toMatchObject(successFor(epochs.at(-1)));
    }
  });

  test('audit takes an epoch, a pinned key, or both', async () => {
    const pin = ['--verifying-key', quorum.cluster.publicKey];
    expect(await quorum.audit('log', ...pin)).toMatchObject(successFor(epochs.at(-1)));
    for (const blob of epochs) {
      const epoch = ['--epoch', String(blob.step.epoch)];
      expect(await quorum.audit('log', ...epoch)).toMatchObject(successFor(blob));
      expect(await quorum.audit('log', ...epoch, ...pin)).toMatchObject(successFor(blob));
    }
  });

  test('audit accepts a root that was pinned in the middle of a log', async () => {
    expect(await quorum.audit('late', '--epoch', '2')).toMatchObject(successFor(epochs[1]));
  });

  test('audit checks only the signature where there is no source', async () => {
    expect(await quorum.audit('pushed')).toMatchObject({
      [signature]: 'success',
      [proof]: skipped,
    });
  });

  test('audit prints failed once the bucket serves another proof', async () => {
    onTestFinished(() => quorum.bucket.put(epochs.at(-1)));
    quorum.bucket.put(withoutALeaf(epochs.at(-1)));
    expect(await quorum.audit('log')).toMatchObject({ [signature]: 'success', [proof]: failed });
  });

  test('audit prints failed for a key other than the quorum key', async () => {
    const { publicKey } = quorum.cluster.admin.identity.signer;
    expect(await quorum.audit('log', '--verifying-key', publicKey)).toMatchObject({
      [signature]: failed,
    });
  });

  test('local-audit accepts each attestation with its proof', async () => {
    for (const blob of epochs) {
      const attestation = await quorum.attestationOf('log', blob.step.epoch);
      expect(await localAudit(attestation, blob, quorum.cluster.publicKey)).toMatchObject(
        successFor(blob),
      );
    }
  });

  test('local-audit prints failed for an altered attestation or proof', async () => {
    const attestation = await quorum.attestationOf('log', 2);
    const { publicKey } = quorum.cluster;
    const backdated = { ...attestation, timestamp: attestation.timestamp - 1 };
    expect(await localAudit(backdated, epochs[1], publicKey)).toMatchObject({
      [signature]: failed,
    });
    expect(await localAudit(attestation, withoutALeaf(epochs[1]), publicKey)).toMatchObject({
      [signature]: 'success',
      [proof]: failed,
    });
  });

  test('after rotate-key, each of our own epochs verifies under the key that signed it', async () => {
    const rotating = await AuditedQuorum.start(scheme);
    onTestFinished(() => rotating.destroy());
    const log = new TestLog('rotation');
    const [before, after] = [log.next(), log.next()];
    await rotating.addNamespace('log');
    await rotating.publish('log', [before]);
    const oldKey = rotating.cluster.publicKey;
    const { publicKey: newKey } = await rotating.cluster.json('rotate-key');
    await rotating.publish('log', [after]);

    const audit = (...flags) => rotating.audit('log', ...flags);
    expect(await audit()).toMatchObject(successFor(after));
    expect(await audit('--verifying-key', newKey)).toMatchObject(successFor(after));
    expect(await audit('--epoch', '1')).toMatchObject(successFor(before));
    expect(await audit('--epoch', '1', '--verifying-key', oldKey)).toMatchObject(
      successFor(before),
    );
    const attestation = await rotating.attestationOf('log', 2);
    expect(await localAudit(attestation, after, newKey)).toMatchObject(successFor(after));
    // plexi knows nothing of endorsements, so whoever pins a key must change the pin.
    expect(await audit('--verifying-key', oldKey)).toMatchObject({ [signature]: failed });
  });
});
