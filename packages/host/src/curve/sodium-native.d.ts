// The package has no types. A function that returns nothing writes its result into its first
// argument, and throws if libsodium refuses the others.
declare module 'sodium-native' {
  type Bytes = Uint8Array;
  const sodium: {
    crypto_core_ed25519_add(sum: Bytes, left: Bytes, right: Bytes): void;
    crypto_core_ed25519_sub(difference: Bytes, left: Bytes, right: Bytes): void;
    crypto_core_ed25519_is_valid_point(point: Bytes): boolean;
    crypto_scalarmult_ed25519_noclamp(product: Bytes, scalar: Bytes, point: Bytes): void;
    crypto_scalarmult_ed25519_base_noclamp(product: Bytes, scalar: Bytes): void;
    crypto_scalarmult(shared: Bytes, secret: Bytes, publicKey: Bytes): void;
    crypto_scalarmult_base(publicKey: Bytes, secret: Bytes): void;
    crypto_sign_seed_keypair(publicKey: Bytes, secretKey: Bytes, seed: Bytes): void;
    crypto_sign_detached(signature: Bytes, message: Bytes, secretKey: Bytes): void;
    crypto_sign_verify_detached(signature: Bytes, message: Bytes, publicKey: Bytes): boolean;
    crypto_hash_sha512(digest: Bytes, message: Bytes): void;
  };
  export default sodium;
}
