import type { Hex, Log, Step, Verify } from '@quorate/core';
import type { EpochRequest } from './epoch-request.js';

/** The fields of a namespace that its kind's rules read. */
export interface Audited<L extends Log> {
  name: string;
  log: L;
  root: { epoch: number; digest: Hex };
  latest: { epoch: number; digest: Hex };
  publisherKey: Hex | null;
  source: string | null;
}

/** The ledger's rules that differ by kind of log. Each check refuses with a QuorateError. */
export interface LogRules<L extends Log = Log> {
  /** What the URL of a source may start with, such as `https:`. Kinds may share one. */
  sourceProtocols: string[];
  /** Whenever a namespace is added or changed. */
  checkSettings?(namespace: Audited<L>): void;
  /** When a namespace is added. */
  checkRoot?(namespace: Audited<L>, verify: Verify): void;
  /** Rule 3. Anyone can extend a public tree, so a valid proof alone gives no authority. */
  checkAuthority(quorum: Hex, namespace: Audited<L>, request: EpochRequest, verify: Verify): void;
  /** For evidence: the step that the log signed, and its key. A kind without records refuses. */
  readRecord(log: L, record: Hex, verify: Verify): { step: Step; signer: Hex };
  /** Advice for a second step at a signed epoch, if a mistake is likelier than a fork. */
  mistakeIn?(request: EpochRequest, namespace: Audited<L>): string | undefined;
  /** The refusal of a next step that does not start from the signed root. */
  unlinkedCode: 'fork' | 'link-broken';
  describeUnlinked(step: Step, namespace: Audited<L>): string;
}
