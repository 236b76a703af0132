import { dirname, join } from 'node:path';
import { QuorateError, unlessRefused } from '@quorate/core';
import {
  checkReaches,
  encodeName,
  isFirstForm,
  type KeyPromise,
  mapName,
  outcomeOf,
  type ProvenName,
  quoteName,
  type RootOptions,
  reduceAnswer,
  type Standing,
  standingOf,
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

/** How much of a history a command must see: all, what is not its owner's yet, or what is new. */
export type Scope = 'whole' | 'unmonitored' | 'new';

export interface Opening extends InquiryOptions {
  scope: Scope;
  /** A saved answer, to be verified in place of the directory's. */
  saved?: unknown;
}

/** A shorter history is cheap to check again, and leaves the files as release 0.1 reads them. */
const longHistoryVersions = 16;

/** One command's dealings with a directory about one name, and what it remembers of them. */
export class Inquiry {
  readonly remote: RemoteDirectory;
  readonly own: NameState;
  readonly #pins: PinsFile;
  readonly #demands: RootOptions;
  readonly #state: State;
  readonly #statePath: string | undefined;
  /** Read at the start: saving takes in what other commands have seen, perhaps in a newer answer. */
  readonly checkedBefore: number;
  /** Promises that need no more watching. */
  readonly #settled: KeyPromise[] = [];

  private constructor(
    name: string,
    options: Opening,
    { pins, demands, state }: { pins: PinsFile; demands: RootOptions; state: State },
  ) {
    this.remote = new RemoteDirectory(options.url ?? pins.url, Math.ceil(options.timeout * 1000));
    this.own = nameStateIn(state, name);
    this.#pins = pins;
    this.#demands = { ...demands, maxAgeMs: options.maxAge && options.maxAge * 1000 };
    this.#state = state;
    this.#statePath = options.state;
    const { checkedThrough, knownThrough = 0 } = this.own;
    this.checkedBefore = { whole: 0, unmonitored: checkedThrough, new: knownThrough }[
      options.scope
    ];
  }

  static async begin(name: string, options: Opening): Promise<Inquiry> {
    encodeName(name);
    await useFastestCurve();
    const trusted = await readTrusted(options);
    const state = await readState(options.state, trusted.pins.directoryKey);
    return new Inquiry(name, options, { ...trusted, state });
  }

  /**
   * Asks about a name as it was typed. A directory may hold that very spelling from before it had
   * a rule for names, so the normal spelling is tried only once that one is proven absent.
   */
  static async open(
    typed: string,
    options: Opening,
  ): Promise<{ inquiry: Inquiry; proven: ProvenName }> {
    const normal = mapName(typed);
    const isOdd = (name: string): boolean =>
      name !== normal && !!unlessRefused(() => encodeName(name));
    for (const name of new Set([typed, typed.normalize('NFC')].filter(isOdd))) {
      const found = await Inquiry.#ask(name, options).catch((error: unknown) => {
        // A saved answer is about one spelling only.
        const isForAnother = error instanceof QuorateError && error.code === 'proof-invalid';
        if (isForAnother && options.saved !== undefined) return undefined;
        throw error;
      });
      if (!found || found.proven.newest === 0) continue;
      warn(
        `${quoteName(name)} is held in this very spelling, and is another name than its normal form`,
      );
      return found;
    }
    return Inquiry.#ask(normal, options);
  }

  static async #ask(
    name: string,
    options: Opening,
  ): Promise<{ inquiry: Inquiry; proven: ProvenName }> {
    const inquiry = await Inquiry.begin(name, options);
    const { saved = await inquiry.remote.answerAbout(name, inquiry.from) } = options;
    return { inquiry, proven: await inquiry.verify(saved) };
  }

  /** The version at which an answer may start. It must also show each one that was promised. */
  get from(): number {
    const checked = this.checkedBefore >= longHistoryVersions ? this.checkedBefore : 1;
    return Math.min(checked, ...this.#promises().map(({ version }) => version));
  }

  /** Also remembers the root, and holds the directory to its earlier promises about the name. */
  async verify(answer: unknown): Promise<ProvenName> {
    const demands = { ...this.#demands, seen: this.#state.seen };
    const proven = verifyAnswer(this.#pins, this.own.name, answer, demands, this.from);
    checkReaches(proven, this.checkedBefore);
    const { epoch, digest } = proven.attestation;
    this.#state.seen = { epoch, digest };

    const evidenceFiles: string[] = [];
    for (const promise of this.#promises()) {
      const outcome = outcomeOf(promise, proven);
      // Anyone on the path can make a version look pruned, so that settles nothing.
      if (outcome === 'kept' || outcome === 'broken') this.#settled.push(promise);
      if (outcome === 'broken') {
        const reduced = reduceAnswer(proven, answer, demands);
        evidenceFiles.push(await this.#keepEvidence(promise, proven, reduced));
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

  /** Checks the name's policy. It remembers how far, and a promise that is relied on. */
  async standingOf(proven: ProvenName, acceptPromise: boolean): Promise<Standing> {
    const standing = standingOf(proven, acceptPromise);
    const isLong = proven.newest >= longHistoryVersions;
    if (isLong) this.own.knownThrough = proven.newest;
    if (standing.promise) this.own.promises.push(standing.promise);
    if (isLong || standing.promise) await this.save();
    return standing;
  }

  async save(): Promise<void> {
    if (this.#statePath) await saveState(this.#statePath, this.#state, this.own, this.#settled);
  }

  #promises(): KeyPromise[] {
    return this.own.promises.map((promise) => verifyPromise(this.#pins, promise));
  }

  async #keepEvidence(
    promise: KeyPromise,
    { versions, newest }: ProvenName,
    answer: unknown,
  ): Promise<string> {
    const file = `broken-promise-${promise.signature.slice(0, 8)}.json`;
    const path = join(dirname(this.#statePath ?? '.'), file);
    const isWhole = versions.length === newest && !Array.isArray(answer);
    const isPlain = [promise, ...versions].every(({ binding }) => !binding || isFirstForm(binding));
    const format = { ...brokenPromiseFormat, version: isWhole && isPlain ? 1 : 2 };
    await writeVersioned(path, format, { promise, answer });
    return path;
  }
}
