/** libsodium writes each result into a buffer that its caller brings. */
export function written<Inputs extends Uint8Array[]>(
  length: number,
  operation: (output: Uint8Array, ...inputs: Inputs) => void,
  ...inputs: Inputs
): Uint8Array<ArrayBuffer> {
  const output = new Uint8Array(length);
  operation(output, ...inputs);
  return output;
}

/**
 * V8 keeps a short array on its heap. Handing it to native code moves it, and leaves the old bytes
 * where no wipe reaches them. So native code gets a copy that was never there.
 */
export function withSecret<T>(secret: Uint8Array, use: (copy: Uint8Array) => T): T {
  const copy = new Uint8Array(new ArrayBuffer(secret.length));
  copy.set(secret);
  try {
    return use(copy);
  } finally {
    copy.fill(0);
  }
}
