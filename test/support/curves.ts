import { type Curve, useCurve } from '@quorate/core/curve';
import { afterEach, beforeEach, describe } from 'vitest';
// Not through `useFastestCurve`, which would pass over a native library that does not load.
import { sodiumCurve } from '../../packages/host/src/curve/sodium-curve.js';

export const curves: Record<'noble' | 'libsodium', Curve | undefined> = {
  noble: undefined,
  libsodium: sodiumCurve,
};

/** Declares the same tests once for each curve. */
export function describeEachCurve(declareTests: () => void): void {
  describe.each(Object.entries(curves))('on %s', (_name, curve) => {
    beforeEach(() => useCurve(curve));
    afterEach(() => useCurve(undefined));
    declareTests();
  });
}
