// Files that hold the STRs of a CONIKS directory.
import { type Hex, type Log, QuorateError, type Step } from '@quorate/core';
import { checkRange, readStrs, recordOf, type Str, stepOfStr } from '@quorate/core/coniks';
import { inputName, readInput } from './input.js';
import { usage } from './values.js';

/** Checks the whole range first, so that nothing of a faulty one is sent. */
async function readRange(path: string, signingKey: Hex): Promise<[Str, ...Str[]]> {
  const text = await readInput(path);
  try {
    const strs = readStrs(text);
    checkRange(strs, signingKey);
    return strs;
  } catch (error) {
    if (!(error instanceof QuorateError)) throw error;
    throw new QuorateError(error.code, `${inputName(path)}: ${error.message}`);
  }
}

export async function coniksLogOf(signingKey: Hex, firstStrPath: string): Promise<Log> {
  const [first] = await readRange(firstStrPath, signingKey);
  if (first.epoch !== 0) {
    throw usage(
      `${firstStrPath} starts at epoch ${first.epoch}. A directory is known by its STR of epoch 0.`,
    );
  }
  return { kind: 'coniks', signingKey, firstRecord: recordOf(first) };
}

/** In epoch order, and each once, though the ranges may overlap. */
export async function findStrSteps(paths: string[], signingKey: Hex): Promise<Step[]> {
  const steps = new Map<Hex, Step>();
  for (const path of paths) {
    for (const step of (await readRange(path, signingKey)).map(stepOfStr)) {
      steps.set(step.current, step);
    }
  }
  return [...steps.values()].sort((left, right) => left.epoch - right.epoch);
}
