import type { PublicState } from '@quorate/client/documents';
import { type Hex, unlessRefused } from '@quorate/core';
import {
  type Card,
  type Decision,
  epochIndexKey,
  faultsOf,
  limits,
  memberWithKey,
  type Namespace,
  newestVersion,
  placeIn,
  type Report,
  rulesVersionOf,
  thresholdOf,
  witnessing,
} from '@quorate/protocol';
import type { Config } from '../folder/config.js';
import type { Followers } from '../sources/followers.js';
import { concernsIn } from './concerns.js';
import type { SelfCheck } from './self-check.js';
import type { MemberStatus, NamespaceStatus, Status, Timing } from './status.js';
import type { PeerVitals } from './vitals.js';

const timingsMax = 120;
/** Decisions and heartbeats cross on the wire, so a member is often a run or two behind. */
const heightSlack = 2 * limits.runEntriesMax;
/** One that is still behind after this long is not merely crossing. */
const catchUpMs = 10_000;

interface Dependencies extends PublicState {
  ownKey: Hex;
  health: Config['health'];
  followers: Pick<Followers, 'of'>;
  report(): Report;
  selfCheck: Pick<SelfCheck, 'canSign' | 'condition'>;
  vitals: Pick<PeerVitals, 'of'>;
  mesh: { mismatchWith(peer: Hex): string | undefined };
}

interface HeightSample {
  at: number;
  own: number;
  believed: number;
}

/** The height that more than f members claim. Fewer could all be lying. */
function believedHeight({ members }: Report): number {
  const claims = members.map((member) => (member.reachable ? (member.height ?? 0) : 0));
  return claims.sort((left, right) => right - left)[faultsOf(members.length)] ?? 0;
}

export function isBehind(report: Report): boolean {
  return believedHeight(report) - report.height > heightSlack;
}

/** Works out a node's status and health. */
export class Monitor {
  readonly #deps: Dependencies;
  readonly #timings: Timing[] = [];
  readonly #verifyMs = new Map<string, number>();
  readonly #samples: HeightSample[] = [];
  readonly #signed = new Map<string, { epoch: number; at: number }>();
  #proposed: { height: number; at: number } | undefined;

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  onVerified(namespace: string, epoch: number, ms: number): void {
    this.#verifyMs.set(epochIndexKey(namespace, epoch), ms);
    const [oldest] = this.#verifyMs.keys();
    if (oldest && this.#verifyMs.size > timingsMax) this.#verifyMs.delete(oldest);
  }

  onVoted(height: number): void {
    if (this.#proposed?.height !== height) this.#proposed = { height, at: performance.now() };
  }

  onDecision({ entry: { request, height }, ballot }: Decision): Timing | undefined {
    if (request.type !== 'epoch') return undefined;
    const { namespace, epoch } = request;
    const verifyMs = this.#verifyMs.get(epochIndexKey(namespace, epoch)) ?? null;
    const runStart = height - placeIn(ballot).before;
    const signMs =
      this.#proposed?.height === runStart ? performance.now() - this.#proposed.at : null;
    const timing = { namespace, epoch, at: Date.now(), verifyMs, signMs };
    if (this.#timings.push(timing) > timingsMax) this.#timings.shift();
    return timing;
  }

  /** To be called about once a second. */
  sampleHeights(): void {
    const report = this.#deps.report();
    const at = performance.now();
    this.#samples.push({ at, own: report.height, believed: believedHeight(report) });
    while (at - (this.#samples[1]?.at ?? at) >= catchUpMs) this.#samples.shift();
  }

  status(): Status {
    const { ledger, report, ownKey, evidenceStore, selfCheck, health, mesh } = this.#deps;
    const { quorum, roster, height, timestamp, namespaces } = ledger();
    const known = report();
    const members = roster.members.map((card) => this.#memberStatusOf(card, known));
    const threshold = thresholdOf(members.length);
    const status = {
      member: memberWithKey(roster, ownKey)?.name ?? null,
      now: Date.now(),
      quorum,
      publicKey: roster.key?.publicKey ?? null,
      scheme: roster.scheme,
      generation: roster.generation,
      rules: rulesVersionOf(ledger()),
      version: newestVersion,
      threshold,
      faultsToSpare: members.filter(({ canSign }) => canSign).length - threshold,
      height,
      members,
      namespaces: namespaces.map((namespace) => this.#statusOf(namespace)),
      witness: witnessing.summaryOf(ledger()) ?? null,
      timings: this.#timings,
      evidence: evidenceStore.summaries,
    };
    const isStuck = height < this.#earlierHeights.believed;
    const concerns = concernsIn({
      status,
      own: selfCheck.condition,
      entriesBehind: isStuck || isBehind(known) ? Math.max(0, believedHeight(known) - height) : 0,
      ledgerAheadMs: timestamp - status.now,
      mismatches: new Map(
        roster.members.map(({ name, identityKey }) => [name, mesh.mismatchWith(identityKey)]),
      ),
      health,
    });
    const problems = concerns.filter(({ severity }) => severity === 'problem');
    return { ...status, problems: problems.map(({ message }) => message), concerns };
  }

  /** Long enough ago that every member in touch has had time to catch up with them. */
  get #earlierHeights(): Omit<HeightSample, 'at'> {
    const [oldest] = this.#samples;
    return oldest && performance.now() - oldest.at >= catchUpMs ? oldest : { own: 0, believed: 0 };
  }

  #memberStatusOf({ name, url, identityKey }: Card, report: Report): MemberStatus {
    const { ledger, ownKey, selfCheck, vitals } = this.#deps;
    const {
      reachable = false,
      height = null,
      version = null,
    } = report.members.find((one) => one.name === name) ?? {};
    const absent = ledger().roster.absent.includes(name);
    const isBehind = height !== null && height < this.#earlierHeights.own;
    const own = { clockAheadMs: 0, canSign: selfCheck.canSign };
    const said = identityKey === ownKey ? own : vitals.of(identityKey);
    const clockAheadMs = said?.clockAheadMs ?? null;
    const isInStep = !isBehind && Math.abs(clockAheadMs ?? 0) <= limits.clockSkewMs;
    const canSign = reachable && !absent && isInStep && said?.canSign !== false;
    return { name, url, reachable, height, version, absent, isBehind, clockAheadMs, canSign };
  }

  #statusOf({ name, log, disabled, latest, source }: Namespace): NamespaceStatus {
    const follower = this.#deps.followers.of(name);
    const newestEpoch = Math.max(follower?.newestEpoch ?? 0, latest.epoch);
    const { error = null, errorCode = null } = follower ?? {};
    return {
      name,
      kind: log.kind,
      disabled,
      ...latest,
      signedAt: this.#signedAt(name, latest.epoch),
      lagEpochs: newestEpoch - latest.epoch,
      lagSeconds: Math.floor((follower?.lagMs ?? 0) / 1000),
      source: source ? { url: source, newestEpoch, error, errorCode } : null,
    };
  }

  /** Remembered, since anyone may ask for the status, and there may be hundreds of namespaces. */
  #signedAt(name: string, epoch: number): number {
    const known = this.#signed.get(name);
    if (known?.epoch === epoch) return known.at;
    // A node that started from a snapshot may not have the entry yet.
    const decision = unlessRefused(() =>
      this.#deps.archive.decisionFor(epochIndexKey(name, epoch)),
    );
    if (!decision) return 0;
    const at = decision.entry.timestamp;
    this.#signed.set(name, { epoch, at });
    return at;
  }
}
