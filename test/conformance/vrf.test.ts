import { ED25519_TORSION_SUBGROUP, ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js';
import { concatBytes, fromHex, toHex } from '@quorate/core/bytes';
import { expect, test } from 'vitest';
import { VrfPublicKey, VrfSecretKey } from '../../packages/core/src/log-kinds/akd/lookup/vrf.js';
import { describeEachCurve } from '../support/curves.js';

/** RFC 9381, appendix B.3. */
const examples = [
  {
    example: 16,
    secret: '9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60',
    publicKey: 'd75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a',
    input: '',
    proof:
      '8657106690b5526245a92b003bb079ccd1a92130477671f6fc01ad16f26f723f26f8a57ccaed74ee1b190bed1f479d9727d2d0f9b005a6e456a35d4fb0daab1268a1b0db10836d9826a528ca76567805',
    output:
      '90cf1df3b703cce59e2a35b925d411164068269d7b2d29f3301c03dd757876ff66b71dda49d2de59d03450451af026798e8f81cd2e333de5cdf4f3e140fdd8ae',
  },
  {
    example: 17,
    secret: '4ccd089b28ff96da9db6c346ec114e0f5b8a319f35aba624da8cf6ed4fb8a6fb',
    publicKey: '3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c',
    input: '72',
    proof:
      'f3141cd382dc42909d19ec5110469e4feae18300e94f304590abdced48aed5933bf0864a62558b3ed7f2fea45c92a465301b3bbf5e3e54ddf2d935be3b67926da3ef39226bbc355bdc9850112c8f4b02',
    output:
      'eb4440665d3891d668e7e0fcaf587f1b4bd7fbfe99d0eb2211ccec90496310eb5e33821bc613efb94db5e5b54c70a848a0bef4553a41befc57663b56373a5031',
  },
  {
    example: 18,
    secret: 'c5aa8df43f9f837bedb7442f31dcb7b166d38535076f094b85ce3a2e0b4458f7',
    publicKey: 'fc51cd8e6218a1a38da47ed00230f0580816ed13ba3303ac5deb911548908025',
    input: 'af82',
    proof:
      '9bc0f79119cc5604bf02d23b4caede71393cedfbb191434dd016d30177ccbf8096bb474e53895c362d8628ee9f9ea3c0e52c7a5c691b6c18c9979866568add7a2d41b00b05081ed0f58ee5e31b3a970e',
    output:
      '645427e5d00c62a23fb703732fa5d892940935942101e456ecca7bb217c61c452118fec1219202a0edcf038bb6373241578be7217ba85a2687f7a0310b2df19f',
  },
];

const proof = fromHex(examples[0].proof);
const [gamma, challenge, response] = [proof.slice(0, 32), proof.slice(32, 48), proof.slice(48)];
const unreduced = numberToBytesLE(bytesToNumberLE(response) + ed25519.Point.Fn.ORDER, 32);
/** The point whose y is 3, written with y + p. */
const nonCanonical = numberToBytesLE(ed25519.Point.Fp.ORDER + 3n, 32);

describeEachCurve(() => {
  test.each(examples)(
    'example $example of RFC 9381',
    ({ secret, publicKey, input, proof, output }) => {
      const key = new VrfSecretKey(fromHex(secret));
      expect(toHex(key.publicKey)).toBe(publicKey);
      expect(key.prove(fromHex(input))).toEqual({ proof: fromHex(proof), output: fromHex(output) });
      expect(toHex(key.evaluate(fromHex(input)))).toBe(output);
      expect(toHex(new VrfPublicKey(key.publicKey).verify(fromHex(input), fromHex(proof)))).toBe(
        output,
      );
    },
  );

  test.each([
    ['an unreduced scalar', [gamma, challenge, unreduced], 'not reduced'],
    ['a non-canonical point', [nonCanonical, challenge, response], 'point of the curve'],
    ['another point', [ed25519.Point.BASE.toBytes(), challenge, response], 'another name'],
    ['nothing but zeros', [new Uint8Array(80)], 'another name'],
    ['a part missing', [gamma, challenge], 'has 48 bytes, not 80'],
  ])('a proof with %s is refused', (_, parts, cause) => {
    const key = new VrfPublicKey(fromHex(examples[0].publicKey));
    expect(() => key.verify(new Uint8Array(), concatBytes(...parts))).toThrow(cause);
  });

  test('a public key must be a canonical point, and not of small order', () => {
    for (const point of ED25519_TORSION_SUBGROUP) {
      expect(() => new VrfPublicKey(fromHex(point))).toThrow('small order');
    }
    for (const bytes of [nonCanonical, new Uint8Array(31)]) {
      expect(() => new VrfPublicKey(bytes)).toThrow('not a point');
    }
  });
});
