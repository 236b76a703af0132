import { type Scheme, schemes } from '@quorate/core/custody';

export const isFullRun = Boolean(process.env.QUORATE_TEST_FULL);

/**
 * For a long scenario. `npm test` runs it under the one scheme given, to stay
 * quick; `npm run test:full` runs it under all.
 */
export function schemesLedBy(first: Scheme): Scheme[] {
  return isFullRun ? [...schemes] : [first];
}
