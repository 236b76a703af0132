import type { Log, Step } from '@quorate/core';
import type { NamespaceAdd } from '@quorate/protocol';
import type { Command } from 'commander';

export interface Epoch {
  step: Step;
  /** The file with its proof, if it has one beside the step. */
  path?: string;
}

export type NewNamespace = Pick<NamespaceAdd, 'log' | 'root' | 'source'> & {
  /** Then the admin's own key is the publisher's, unless another is given. */
  needsPublisher: boolean;
};

export interface KindActions {
  /** Reads the flags of `namespace add`. */
  newNamespace(options: object): Promise<NewNamespace>;
  /** What `submit` finds at these paths, in epoch order. The log is unknown to a member that lags. */
  epochsIn(paths: string[], log?: Log): Promise<Epoch[]>;
}

/** What one kind of log adds to the command. Every run loads this, so the work is in `actions`. */
export interface KindCommands {
  /** For `--help`: what its source is, and what `submit` takes. */
  help: { source: string; submit: string };
  /** To `namespace add`. */
  addFlags(add: Command): void;
  addCommands?(program: Command): void;
  actions(): Promise<KindActions>;
}
