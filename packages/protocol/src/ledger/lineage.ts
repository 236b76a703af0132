import { type Hex, QuorateError, type Verify } from '@quorate/core';
import type { Decision } from '../schemas/ledger.js';
import type { Genesis, Roster } from '../schemas/roster.js';
import { checkDecision, checkGenesis } from './ledger.js';
import { quorumIdOf } from './statements.js';

/**
 * A quorum's rosters, each vouched for by the one before. With it, someone who holds only the
 * genesis can follow the membership and check decisions, without the rest of the ledger.
 */
export class Lineage {
  readonly genesis: Genesis;
  readonly quorum: Hex;
  readonly #verify: Verify;
  readonly #installs: Decision[] = [];
  readonly #rosters: { roster: Roster; height: number }[];

  constructor(genesis: Genesis, installs: Decision[], verify: Verify) {
    checkGenesis(genesis);
    this.genesis = genesis;
    this.quorum = quorumIdOf(genesis);
    this.#verify = verify;
    this.#rosters = [{ roster: genesis.roster, height: 0 }];
    for (const install of installs) this.extend(install);
  }

  get installs(): readonly Decision[] {
    return this.#installs;
  }

  get roster(): Roster {
    return this.rosterDeciding(Number.POSITIVE_INFINITY);
  }

  /** Every key that the quorum has had, oldest first. */
  get publicKeys(): Hex[] {
    return [...new Set(this.#rosters.flatMap(({ roster }) => roster.key?.publicKey ?? []))];
  }

  rosterOf(generation: number): Roster | undefined {
    return this.#rosters.find(({ roster }) => roster.generation === generation)?.roster;
  }

  rosterDeciding(height: number): Roster {
    return this.#rosters.findLast((one) => one.height < height)?.roster ?? this.genesis.roster;
  }

  /** Takes any decision, and extends the lineage if it installs the next generation. */
  follow(decision: Decision): void {
    const { request } = decision.entry;
    const isNext =
      request.type === 'install' && request.roster.generation === this.roster.generation + 1;
    if (isNext) this.extend(decision);
  }

  extend(install: Decision): void {
    const { request, height } = install.entry;
    const expected = this.roster.generation + 1;
    if (request.type !== 'install' || request.roster.generation !== expected) {
      throw new QuorateError(
        'entry-invalid',
        `Entry ${height} does not install generation ${expected}.`,
      );
    }
    checkDecision(this.quorum, this.roster, install, this.#verify);
    this.#installs.push(install);
    this.#rosters.push({ roster: request.roster, height });
  }

  /** @throws QuorateError unless the roster of its time decided and signed the entry. */
  check(decision: Decision): void {
    checkDecision(this.quorum, this.rosterDeciding(decision.entry.height), decision, this.#verify);
  }
}
