import type { Hex } from '@quorate/core';
import {
  type Decision,
  epochIndexKey,
  faultsOf,
  memberWithKey,
  type Namespace,
  type Report,
  thresholdOf,
} from '@quorate/protocol';
import type { Config } from '../folder/config.js';
import type { PublicState } from '../public/documents.js';
import type { Followers } from '../sources/followers.js';
import type { MemberStatus, NamespaceStatus, Status, Timing } from './status.js';

const timingsMax = 120;
/** Decisions and heartbeats cross on the wire, so a member is often this little behind. */
const heightSlack = 8;

export interface Watched extends PublicState {
  ownKey: Hex;
  health: Config['health'];
  followers: Pick<Followers, 'of'>;
  report(): Report;
  holdsShard(): boolean;
}

/** How far more than f members are ahead of this one. Fewer could all be lying. */
function entriesBehind({ members, height }: Report): number {
  const claims = members.map((member) => (member.reachable ? (member.height ?? 0) : 0));
  const believed = claims.sort((left, right) => right - left)[faultsOf(members.length)] ?? 0;
  return Math.max(0, believed - height);
}

export function isBehind(report: Report): boolean {
  return entriesBehind(report) > heightSlack;
}

/** Works out a node's status and health. */
export class Monitor {
  readonly #watched: Watched;
  readonly #timings: Timing[] = [];
  readonly #verifyMs = new Map<string, number>();
  #proposed: { height: number; at: number } | undefined;

  constructor(watched: Watched) {
    this.#watched = watched;
  }

  onVerified(namespace: string, epoch: number, ms: number): void {
    this.#verifyMs.set(epochIndexKey(namespace, epoch), ms);
    const [oldest] = this.#verifyMs.keys();
    if (oldest && this.#verifyMs.size > timingsMax) this.#verifyMs.delete(oldest);
  }

  onVoted(height: number): void {
    if (this.#proposed?.height !== height) this.#proposed = { height, at: performance.now() };
  }

  onDecision({ entry: { request, height } }: Decision): Timing | undefined {
    if (request.type !== 'epoch') return undefined;
    const { namespace, epoch } = request;
    const verifyMs = this.#verifyMs.get(epochIndexKey(namespace, epoch)) ?? null;
    const signMs = this.#proposed?.height === height ? performance.now() - this.#proposed.at : null;
    const timing = { namespace, epoch, at: Date.now(), verifyMs, signMs };
    if (this.#timings.push(timing) > timingsMax) this.#timings.shift();
    return timing;
  }

  status(): Status {
    const { ledger, report, ownKey, locker } = this.#watched;
    const { quorum, roster, height, namespaces } = ledger();
    const known = report();
    const members = roster.members.map(({ name, url }): MemberStatus => {
      const { reachable = false, height = null } =
        known.members.find((one) => one.name === name) ?? {};
      return { name, url, reachable, height, absent: roster.absent.includes(name) };
    });
    const threshold = thresholdOf(members.length);
    const status: Status = {
      member: memberWithKey(roster, ownKey)?.name ?? null,
      now: Date.now(),
      problems: [],
      quorum,
      publicKey: roster.key?.publicKey ?? null,
      scheme: roster.scheme,
      generation: roster.generation,
      threshold,
      faultsToSpare:
        members.filter(({ reachable, absent }) => reachable && !absent).length - threshold,
      height,
      members,
      namespaces: namespaces.map((namespace) => this.#statusOf(namespace)),
      timings: this.#timings,
      evidence: locker.summaries,
    };
    return { ...status, problems: this.#problemsIn(status, known) };
  }

  #statusOf({ name, log, disabled, latest, source }: Namespace): NamespaceStatus {
    const { archive, followers } = this.#watched;
    const follower = followers.of(name);
    const newestEpoch = Math.max(follower?.newestEpoch ?? 0, latest.epoch);
    return {
      name,
      kind: log.kind,
      disabled,
      ...latest,
      signedAt: archive.decisionFor(epochIndexKey(name, latest.epoch))?.entry.timestamp ?? 0,
      lagEpochs: newestEpoch - latest.epoch,
      lagSeconds: Math.floor((follower?.lagMs ?? 0) / 1000),
      source: source ? { url: source, newestEpoch, error: follower?.error ?? null } : null,
    };
  }

  /** Only what is wrong now. A log that publishes nothing is no problem of its auditor's. */
  #problemsIn({ member, members, faultsToSpare, namespaces }: Status, report: Report): string[] {
    const { lagEpochsMax, lagSecondsMax } = this.#watched.health;
    const problems: string[] = [];
    if (member === null) problems.push('This node is not a member.');
    else if (!this.#watched.holdsShard()) problems.push('This node holds no shard.');
    if (faultsToSpare < 0) {
      const missing = members.filter(({ reachable, absent }) => !reachable || absent);
      problems.push(`No quorum: ${missing.map(({ name }) => name).join(', ')} cannot sign.`);
    }
    if (isBehind(report))
      problems.push(`This node is ${entriesBehind(report)} entries behind the others.`);
    for (const { name, lagEpochs, lagSeconds, source } of namespaces) {
      if (lagEpochs <= lagEpochsMax && lagSeconds <= lagSecondsMax) continue;
      problems.push(
        `${name} is behind its source, by ${lagEpochs} epochs and ${lagSeconds} s. ${source?.error ?? ''}`.trim(),
      );
    }
    return problems;
  }
}
