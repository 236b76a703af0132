// Files that hold the STRs of a CONIKS directory.
import { type Hex, logKindOf, QuorateError } from '@quorate/core';
import {
  type ConiksLog,
  checkRange,
  readStrs,
  recordOf,
  type Str,
  stepOfStr,
} from '@quorate/core/coniks';
import { sourceUrlOf } from '../../flags/source-url.js';
import { usage } from '../../flags/values.js';
import { inputName } from '../../terminal/input.js';
import type { Epoch, NewNamespace, Proposal } from '../kind-commands.js';
import { withMessageIn } from './input.js';

/** Checks the whole range first, so that nothing of a faulty one is sent. */
function readRange(path: string, signingKey: Hex): Promise<[Str, ...Str[]]> {
  return withMessageIn(path, (text) => {
    try {
      const strs = readStrs(text);
      checkRange(strs, signingKey);
      return strs;
    } catch (error) {
      if (!(error instanceof QuorateError)) throw error;
      throw new QuorateError(error.code, `${inputName(path)}: ${error.message}`);
    }
  });
}

export async function newNamespace(options: Record<string, string>): Promise<NewNamespace> {
  const { signingKey, firstStr } = options;
  if (!signingKey || !firstStr) throw usage('--kind coniks needs --signing-key and --first-str.');
  const [first] = await readRange(firstStr, signingKey);
  if (first.epoch !== 0) {
    throw usage(
      `${firstStr} starts at epoch ${first.epoch}. A directory is known by its STR of epoch 0.`,
    );
  }
  const log = { kind: 'coniks', signingKey, firstRecord: recordOf(first) } as const;
  const source = sourceUrlOf(options.source);
  return { log, root: logKindOf(log).firstRoot(), source, needsPublisher: false };
}

export async function checkProposal(proposal: Proposal<ConiksLog>): Promise<void> {
  const { source } = proposal;
  // Slow to load, and `submit` does not need it.
  if (source) await (await import('./check-server.js')).checkServer(source, proposal);
}

/** Each once, though the ranges may overlap. */
export async function epochsIn(paths: string[], { signingKey }: ConiksLog): Promise<Epoch[]> {
  const epochs = new Map<Hex, Epoch>();
  for (const path of paths) {
    for (const step of (await readRange(path, signingKey)).map(stepOfStr)) {
      epochs.set(step.current, { step });
    }
  }
  return [...epochs.values()].sort((left, right) => left.step.epoch - right.step.epoch);
}
