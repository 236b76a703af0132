// libsodium checks a signature in under half of OpenSSL's time. It refuses some that are valid, such
// as those with an R of small order, so only its yes counts.
import type { Verify } from '@quorate/core';
import sodium from 'sodium-native';

/** On the empty message. Its R has a torsion part, so it holds only with the cofactor. */
export const cofactoredOnly = {
  publicKey: 'edc876d6831fd2105d0b4389ca2e283166469289146e2ce06faefe98b22548df',
  signature:
    '359dbf604a3b3bedc20d5408b9d4770fbe52c922979b3178d02ab8d41c9c3a4e5da65287b35d3b76929734d5df2bc3a7dca2f21212b223ebb5191e9e6689d907',
};

const verify: Verify = (signature, message, publicKey) =>
  sodium.crypto_sign_verify_detached(
    Buffer.from(signature, 'hex'),
    message,
    Buffer.from(publicKey, 'hex'),
  );

/** Undefined for a libsodium that multiplies by the cofactor, and so takes more than the others. */
export const sodiumVerify: Verify | undefined = verify(
  cofactoredOnly.signature,
  new Uint8Array(),
  cofactoredOnly.publicKey,
)
  ? undefined
  : verify;
