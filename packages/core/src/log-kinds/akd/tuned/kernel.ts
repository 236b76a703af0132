// Loads the WebAssembly that `npm run build` compiles from `packages/core/kernel`.
import { attempt } from '../../../errors.js';
import { kernelBase64, sharedKernelBase64 } from './kernel.generated.js';

interface Value {
  readonly value: number;
}

/** The exports of `kernel/kernel.ts`, which explains each. */
export interface KernelExports {
  domainBytesMax: Value;
  domain: Value;
  blob: Value;
  control: Value;
  buckets: Value;
  elements: Value;
  inserted: Value;
  invalid: Value;
  top: Value;
  layOut(blobBytes: number, threads: number, thread: number): number;
  configure(isWhatsApp: boolean, domainBytes: number): void;
  startScan(): void;
  scan(start: number, stop: number): number;
  startDealing(): void;
  deal(first: number, end: number): void;
  hashBucket(bucket: number, epoch: bigint): void;
  joinBuckets(): number;
  elementAfter(entry: number, steps: number): number;
}

export interface Kernel {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  exports: KernelExports;
}

export const pageBytes = 65_536;
/** 2 GiB, so that every address is a positive i32. The largest proof needs 1.4. */
const pagesMax = 32_768;
const modules = new Map<boolean, WebAssembly.Module>();

export function instantiate(module: WebAssembly.Module, memory: WebAssembly.Memory): Kernel {
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  return { module, memory, exports: exports as unknown as KernelExports };
}

function compiled(shared: boolean): WebAssembly.Module {
  const known = modules.get(shared);
  if (known) return known;
  const binary = atob(shared ? sharedKernelBase64 : kernelBase64);
  const module = new WebAssembly.Module(Uint8Array.from(binary, (char) => char.charCodeAt(0)));
  modules.set(shared, module);
  return module;
}

/**
 * Undefined where WebAssembly or its SIMD is missing or forbidden, as under some page policies, or
 * where a limit on address space leaves no room for its memory.
 */
export function newKernel(shared: boolean): Kernel | undefined {
  return attempt(() => {
    const memory = new WebAssembly.Memory({ initial: 1, maximum: pagesMax, shared });
    return instantiate(compiled(shared), memory);
  });
}
