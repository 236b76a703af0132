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
