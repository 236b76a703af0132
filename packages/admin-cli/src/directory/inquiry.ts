import { dirname, join } from 'node:path';
import { QuorateError } from '@quorate/core';
import {
  type Answer,
  encodeName,
  type KeyPromise,
  keyIn,
  outcomeOf,
  type ProvenName,
  type RootOptions,
  reduceAnswer,
  type VerifiedKey,
  verifyAnswer,
  verifyPromise,
} from '@quorate/core/client';
import { type PinsFile, pinsFormat, RemoteDirectory } from '@quorate/directory';
import { useFastestCurve } from '@quorate/host/curve';
import { readVersioned, writeVersioned } from '@quorate/host/formats';
import { readQuorumFile } from '@quorate/host/identity';
import { type OutputOptions, warn } from '../terminal/output.js';
import {
  brokenPromiseFormat,
  type NameState,
  nameStateIn,
  readState,
  type State,
  saveState,
} from './state-file.js';

export interface PinsOptions extends OutputOptions {
  pins: string;
  quorum?: string;
}

export interface InquiryOptions extends PinsOptions {
  state?: string;
  url?: string;
  maxAge?: number;
  timeout: number;
}

export async function readTrusted(
  options: PinsOptions,
): Promise<{ pins: PinsFile; demands: RootOptions }> {
  const pins = await readVersioned(options.pins, pinsFormat);
  if (!options.quorum) return { pins, demands: {} };
  const { quorum: id, genesis, installs } = await readQuorumFile(options.quorum);
  return { pins, demands: { quorum: { id, genesis, installs } } };
}

/** One command's dealings with a directory about one name, and what it remembers of them. */
export class Inquiry {
  readonly remote: RemoteDirectory;
  readonly own: NameState;
  readonly #pins: PinsFile;
  readonly #demands: RootOptions;
  readonly #state: State;
  readonly #statePath: string | undefined;
  /** Promises that need no more watching. */
  readonly #settled: KeyPromise[] = [];

  private constructor(
    name: string,
    options: InquiryOptions,
    { pins, demands, state }: { pins: PinsFile; demands: RootOptions; state: State },
  ) {
    this.remote = new RemoteDirectory(options.url ?? pins.url, Math.ceil(options.timeout * 1000));
    this.own = nameStateIn(state, name);
    this.#pins = pins;
    this.#demands = { ...demands, maxAgeMs: options.maxAge && options.maxAge * 1000 };
    this.#state = state;
    this.#statePath = options.state;
  }

  static async begin(name: string, options: InquiryOptions): Promise<Inquiry> {
    encodeName(name);
    await useFastestCurve();
    const trusted = await readTrusted(options);
    const state = await readState(options.state, trusted.pins.directoryKey);
    return new Inquiry(name, options, { ...trusted, state });
  }

  async ask(): Promise<ProvenName> {
    return this.verify(await this.remote.answerAbout(this.own.name));
  }

  /** Also remembers the root, and holds the directory to its earlier promises about the name. */
  async verify(answer: unknown): Promise<ProvenName> {
    const demands = { ...this.#demands, seen: this.#state.seen };
    const proven = verifyAnswer(this.#pins, this.own.name, answer, demands);
    const { epoch, digest } = proven.attestation;
    this.#state.seen = { epoch, digest };

    const evidenceFiles: string[] = [];
    for (const promise of this.#promises()) {
      const outcome = outcomeOf(promise, proven);
      // Anyone on the path can make a version look pruned, so that settles nothing.
      if (outcome === 'kept' || outcome === 'broken') this.#settled.push(promise);
      if (outcome === 'broken') {
        const reduced = reduceAnswer(proven, answer, demands);
        evidenceFiles.push(await this.#keepEvidence(promise, reduced));
      }
      if (outcome === 'pruned')
        warn(`promised version ${promise.version} is shown as pruned, so the promise stays open`);
    }
    await this.save();
    if (evidenceFiles.length === 0) return proven;
    throw new QuorateError(
      'promise-broken',
      `The directory broke its promise about "${this.own.name}". Anyone can check ${evidenceFiles.join(' and ')} with "quorate directory verify-evidence".`,
    );
  }

  /** A promise that is relied on is remembered. */
  async keyIn(proven: ProvenName, acceptPromise: boolean): Promise<VerifiedKey> {
    const verified = keyIn(proven, acceptPromise);
    if (verified.promise) {
      this.own.promises.push(verified.promise);
      await this.save();
    }
    return verified;
  }

  async save(): Promise<void> {
    if (this.#statePath) await saveState(this.#statePath, this.#state, this.own, this.#settled);
  }

  #promises(): KeyPromise[] {
    return this.own.promises.map((promise) => verifyPromise(this.#pins, promise));
  }

  async #keepEvidence(promise: KeyPromise, answer: Answer): Promise<string> {
    const file = `broken-promise-${promise.signature.slice(0, 8)}.json`;
    const path = join(dirname(this.#statePath ?? '.'), file);
    await writeVersioned(path, brokenPromiseFormat, { promise, answer });
    return path;
  }
}
