import { QuorateError } from '../../../errors.js';

/** A fork or a broken promise, with the two signed statements that show it to anyone. */
export class ConiksContradiction extends QuorateError {
  readonly epoch: number;
  /** As JSON text: what the client held, and then what it was shown. */
  readonly statements: readonly [string, string];

  constructor(
    code: 'fork' | 'promise-broken',
    message: string,
    epoch: number,
    statements: [string, string],
  ) {
    super(code, message);
    this.epoch = epoch;
    this.statements = statements;
  }
}
