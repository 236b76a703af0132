/** One of the design's numbered rules was broken. */
export class Violation extends Error {
  override readonly name = 'Violation';

  constructor(rule: number, detail: string) {
    super(`Rule ${rule} is broken: ${detail}.`);
  }
}

export function demand(condition: unknown, rule: number, detail: string): asserts condition {
  if (!condition) throw new Violation(rule, detail);
}
