import type { Verify } from '@quorate/core';
import { useCurve } from '@quorate/core/curve';

/** Fields for a service's first log line. */
export interface CurveInUse {
  curve: 'libsodium' | 'noble';
  /** Why it is not the fast one. */
  curveReason?: string;
}

let quickVerify: Verify | undefined;

/** True only for a valid signature. False says nothing. The arguments must be hex of the right lengths. */
export const isQuicklyValid: Verify = (signature, message, publicKey) =>
  quickVerify?.(signature, message, publicKey) ?? false;

/** Puts libsodium behind core's seam, unless it is switched off or does not load. */
export async function useFastestCurve(): Promise<CurveInUse> {
  if (process.env.QUORATE_CURVE === 'noble') {
    return { curve: 'noble', curveReason: 'QUORATE_CURVE asks for it' };
  }
  try {
    // By itself first: Node 20 ends the process if it fails to load as another module's import.
    await import('sodium-native');
    useCurve((await import('./sodium-curve.js')).sodiumCurve);
    quickVerify = (await import('./sodium-verify.js')).sodiumVerify;
    return { curve: 'libsodium' };
  } catch (error) {
    const [cause] = String(error).split('\n');
    return { curve: 'noble', curveReason: `sodium-native did not load: ${cause}` };
  }
}
