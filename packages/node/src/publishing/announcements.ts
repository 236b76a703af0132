import { auditOf, type PublicState } from '@quorate/client/documents';
import { type Attestation, type Hex, QuorateError } from '@quorate/core';
import { HttpRefusal } from '@quorate/host/http-server';
import { hostLimits } from '@quorate/host/system';
import {
  findHistory,
  findNamespace,
  namespaceNamed,
  type Report,
  thresholdOf,
  timing,
} from '@quorate/protocol';
import type { Follower } from '../sources/follower.js';
import type { Followers } from '../sources/followers.js';
import { type LedgerWatch, noQuorum } from './ledger-watch.js';

interface Announced {
  epoch: number;
  digest: Hex;
}

interface Dependencies extends PublicState {
  followers: Pick<Followers, 'of' | 'stepIn'>;
  watch: LedgerWatch;
  report(): Report;
}

function notAtSource({ error, errorCode, namespace }: Follower, epoch: number): QuorateError {
  if (error && errorCode) return new QuorateError(errorCode, error);
  const next = namespace.latest.epoch + 1;
  const missing = `The source of "${namespace.name}" does not have epoch ${next}`;
  if (epoch > next)
    return new QuorateError('epoch-gap', `${missing}, so epoch ${epoch} leaves a gap.`);
  const remedy = 'The members verify an epoch before they sign it, so publish its blob first.';
  return new HttpRefusal(424, 'proof-unavailable', `${missing}. ${remedy}`);
}

/**
 * Answers whoever says that a source has a new epoch. Anyone may say so, and the word counts for
 * nothing: it only makes this node look at the source now, and lead what it finds there.
 */
export class Announcements {
  readonly #deps: Dependencies;

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  async announce(name: string, announced: Announced, gone: AbortSignal): Promise<Attestation> {
    const { watch, ledger } = this.#deps;
    const since = performance.now();
    const namespace = findNamespace(ledger(), name);
    const isFollowed = namespace?.source && !namespace.disabled;
    if (!isFollowed && !this.#attestationFor(name, announced)) {
      watch.checkCanLead();
      await watch.confirm();
    }
    for (;;) {
      const attestation = this.#attestationFor(name, announced);
      if (attestation) return attestation;
      watch.checkCanLead();
      this.#checkIsFollowed(name);
      this.#pursue(name, announced, since);
      await watch.news(gone);
    }
  }

  #attestationFor(name: string, { epoch, digest }: Announced): Attestation | undefined {
    const { archive, ledger } = this.#deps;
    const history = findHistory(ledger(), name);
    if (history && epoch < history.root.epoch) {
      const message = `"${name}" is audited from epoch ${history.root.epoch}, so epoch ${epoch} cannot be signed.`;
      throw new QuorateError('epoch-before-root', message);
    }
    const attestation = history && auditOf(archive, ledger(), history, epoch);
    if (!attestation || attestation.digest === digest) return attestation;
    const message = `Epoch ${epoch} of "${name}" is signed with the root ${attestation.digest}, and not ${digest}.`;
    throw new QuorateError('fork', message);
  }

  #checkIsFollowed(name: string): void {
    const { source, disabled } = namespaceNamed(this.#deps.ledger(), name);
    if (!source) {
      const message = `"${name}" has no source, so its epochs need their publisher's signature.`;
      throw new QuorateError('unauthorized', message);
    }
    if (disabled) throw new QuorateError('namespace-disabled', `"${name}" is disabled.`);
  }

  /** @throws QuorateError if waiting on would be of no use. */
  #pursue(name: string, { epoch, digest }: Announced, since: number): void {
    const { followers, report } = this.#deps;
    const follower = followers.of(name);
    if (follower?.isDrySince(since)) throw notAtSource(follower, epoch);
    if (follower?.line.some(({ step }) => step.epoch === epoch && step.current === digest)) {
      followers.stepIn(name);
    }
    const waitedMs = performance.now() - since;
    if (waitedMs < timing.noQuorumMs) return;
    const { members } = report();
    const reachable = members.filter((member) => member.reachable);
    if (reachable.length < thresholdOf(members.length)) throw noQuorum({ members });
    if (waitedMs < hostLimits.announcementMs) return;
    throw new QuorateError('busy', `The members have not reached epoch ${epoch} yet. Ask again.`);
  }
}
