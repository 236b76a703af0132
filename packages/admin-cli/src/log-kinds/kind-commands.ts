import type { Log, QuorateError, Step } from '@quorate/core';
import type { NamespaceAdd } from '@quorate/protocol';
import type { Command, Option } from 'commander';

export interface Epoch {
  step: Step;
  /** The path and size of the file with its proof, if it has one beside the step. */
  proof?: { data: string; bytes: number };
}

export type NewNamespace = Pick<NamespaceAdd, 'log' | 'root' | 'source'> & {
  /** Then the admin's own key is the publisher's, unless another is given. */
  needsPublisher: boolean;
};

/** A namespace as a change would leave it. */
export interface Proposal<L extends Log = Log> {
  name: string;
  log: L;
  source: string | null;
  /** What the next epoch must follow: the root of a new namespace, or else the latest signed. */
  start: NamespaceAdd['root'];
  isNew: boolean;
}

export interface KindActions {
  /** Reads the kind's flags of `namespace add`, and `--source` by way of `sourceUrlOf`. */
  newNamespace(options: object): Promise<NewNamespace>;
  /** Refuses settings that the source, or a file in the kind's flags, shows to be wrong. */
  checkProposal?(proposal: Proposal, options: object): Promise<void>;
  /** For an epoch that `submit` could not have signed: the cause, if it lies in the settings. */
  explainRefusal?(
    refusal: QuorateError,
    epoch: Epoch,
    namespace: Pick<Proposal, 'name' | 'log'>,
  ): string | undefined;
  /** What `submit` finds, in epoch order. If the log is unknown, the default kind is asked. */
  epochsIn(paths: string[], log?: Log): Promise<Epoch[]>;
}

/** What one kind of log adds to the command. Every run loads this, so the work is in `actions`. */
export interface KindCommands {
  /** For `--help`: what its source is, and what `submit` takes. */
  help: { source: string; submit: string };
  /** Of `namespace add`, where other kinds refuse them. Kinds that list the same flag share it. */
  flags: Option[];
  /** A command's `helpGroup` says where `--help` lists it. */
  addCommands?(program: Command): void;
  actions(): Promise<KindActions>;
}
