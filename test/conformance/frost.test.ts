import { ed25519 } from '@noble/curves/ed25519.js';
import { fromHex, toHex } from '@quorate/core';
import { custodyOf } from '@quorate/core/custody';
import { verifyNatively } from '@quorate/host/identity';
import { expect, test } from 'vitest';
import { describeEachCurve } from '../support/curves.js';
import { hasPublicVectors, readPublicVector } from './shared-vectors.js';

const { BASE, Fn } = ed25519.Point;
const pointOf = (scalar) => BASE.multiply(Fn.fromBytes(fromHex(scalar))).toHex();

describeEachCurve(() => {
  test.skipIf(!hasPublicVectors)(
    "RFC 9591's Ed25519 vector is reproduced through the custody seam",
    async () => {
      const vector = JSON.parse(readPublicVector('frost-ed25519-rfc9591.json'));
      const { inputs } = vector;
      const frost = custodyOf('frost');
      const shards = inputs.participant_shares.map(({ participant_share }) => participant_share);
      const key = {
        publicKey: inputs.verifying_key_key,
        threshold: 2,
        commitments: shards.map(pointOf),
        binding: [inputs.group_secret_key, ...inputs.share_polynomial_coefficients].map(pointOf),
      };

      const parts = vector.round_one_outputs.outputs.map((output) => {
        const holding = {
          index: output.identifier - 1,
          shard: fromHex(shards[output.identifier - 1]),
        };
        const randomness = [output.hiding_nonce_randomness, output.binding_nonce_randomness];
        const nonces = frost.makeNonces(holding, () => fromHex(randomness.shift()));
        expect(toHex(nonces.secret)).toBe(output.hiding_nonce + output.binding_nonce);
        expect(nonces.commitment).toBe(
          output.hiding_nonce_commitment + output.binding_nonce_commitment,
        );
        return { holding, nonces };
      });
      const signers = parts.map(({ holding, nonces }) => ({
        index: holding.index,
        nonceCommitment: nonces.commitment,
      }));
      const signing = { key, message: fromHex(inputs.message), signers };
      const shares = new Map(
        parts.map(({ holding, nonces }) => [
          holding.index,
          frost.makeShare(signing, holding, nonces),
        ]),
      );
      expect([...shares.values()]).toEqual(
        vector.round_two_outputs.outputs.map(({ sig_share }) => sig_share),
      );

      const { signature } = await frost.combine(signing, shares);
      expect(signature).toBe(vector.final_output.sig);
      expect(verifyNatively(signature, signing.message, key.publicKey)).toBe(true);
    },
  );
});
