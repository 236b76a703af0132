import {
  type Entry,
  type EpochRequest,
  featuresOf,
  type InstallRequest,
  limits,
  type Run,
  rosterHashOf,
} from '@quorate/protocol';
import { enlisteesOf } from '../../../packages/protocol/src/ceremony/plan.js';
import { confirmationStatement } from '../../../packages/protocol/src/ledger/statements.js';
import { type Admins, rosterChange } from '../actors/admins.js';
import type { Directory } from '../actors/directory.js';
import type { Host } from '../world/host.js';
import { signerOf, verify } from '../world/identities.js';
import type { Cabal } from './cabal.js';
import { type Fork, forks } from './forks.js';
import { type RunFork, runForks } from './run-forks.js';
import { type Certified, Siege } from './siege.js';

/** How two rival runs relate. */
export const rivalries = ['single entries', 'a shared prefix', 'a run and its prefix'] as const;
export type Rivalry = (typeof rivalries)[number];

export type Move = (siege: Siege) => Promise<unknown>;

/** Leads ballots of its own making with the liars' keys. Its directory will back any root. */
export class Attacker {
  readonly #cabal: Cabal;
  readonly #directory: Directory;
  readonly #admins: Admins;

  constructor(cabal: Cabal, directory: Directory, admins: Admins) {
    this.#cabal = cabal;
    this.#directory = directory;
    this.#admins = admins;
  }

  async runWhile(shouldGoOn: () => boolean, moreMoves: Move[] = []): Promise<void> {
    const { dice, world, liars } = this.#cabal;
    const restMsMax = dice.pick([100, 1000, 3000]);
    const fork = (siege: Siege): Promise<unknown> =>
      this.fork(siege, dice.pick(Object.values(forks)), dice.pick(rivalries));
    const moves = [
      fork,
      fork,
      (siege: Siege) => this.forkRun(siege, dice.pick(Object.values(runForks))),
      (siege: Siege) => this.#pushFlawedRun(siege),
      (siege: Siege) => this.#pushFlawed(siege),
      (siege: Siege) => this.#pushFlawed(siege),
      (siege: Siege) => this.spam(siege),
      (siege: Siege) => this.grabHeight(siege),
      ...moreMoves,
    ];
    while (shouldGoOn()) {
      const leader = dice.pick(liars);
      if (leader.isUp && world.members.includes(leader))
        await dice.pick(moves)(new Siege(this.#cabal, leader));
      await world.scheduler.sleep(dice.between(20, restMsMax));
    }
  }

  /** Tries for two signed runs, and shows what it gets to some members or to none. */
  async fork(siege: Siege, fork: Fork, rivalry: Rivalry): Promise<number> {
    const [first, second] = this.#rivals(siege, rivalry);
    return first && second ? siege.revealToFew(await fork(siege, first, second)) : 0;
  }

  async forkRun(siege: Siege, fork: RunFork): Promise<boolean> {
    const [first, second] = this.#rivals(siege, 'a shared prefix');
    return first?.following !== undefined && second !== undefined && fork(siege, first, second);
  }

  #rivals(siege: Siege, rivalry: Rivalry): Run[] {
    const [entry, other] = [this.#soundEntry(siege), this.#soundEntry(siege)];
    if (!entry || !other) return [];
    if (rivalry === 'single entries' || !featuresOf(siege.ledger).decidesRuns) {
      return [{ entry }, { entry: other }];
    }
    const rival = rivalry === 'a shared prefix' ? this.#extend(siege, entry, 1) : { entry };
    return [this.#extend(siege, entry, 2), rival];
  }

  /** The entry, and that many sound epochs after it. */
  #extend(siege: Siege, entry: Entry, count: number): Run {
    const directory = this.#directory;
    const requests: EpochRequest[] = [];
    while (entry.request.type === 'epoch' && requests.length < count) {
      requests.push(directory.sound(directory.stepAfter(requests.at(-1) ?? entry.request)));
    }
    return siege.runFrom(entry, requests);
  }

  /** Hides the flaw behind a sound first entry. */
  async #pushFlawedRun(siege: Siege): Promise<void> {
    const flawed = this.flawedRuns(siege);
    const decisions = flawed.length > 0 && (await siege.push(this.#cabal.dice.pick(flawed)));
    if (decisions) siege.reveal(decisions, siege.targets);
  }

  flawedRuns(siege: Siege): Run[] {
    const directory = this.#directory;
    const entry = this.#soundEntry(siege);
    if (entry?.request.type !== 'epoch') return [];
    const [step, unproved] = [
      directory.stepAfter(entry.request),
      directory.stepAfter(entry.request),
    ];
    this.#cabal.world.slowChecks.invalidate(unproved.current);
    const requests = [
      directory.request(unproved),
      directory.request(step, signerOf('stranger')),
      directory.request({ ...step, previous: directory.newRoot() }),
      { type: 'close', height: entry.height + 1 } as const,
    ];
    const postdated = this.#extend(siege, entry, 1).following?.map((next) => ({
      ...next,
      timestamp: next.timestamp + 10 * limits.clockSkewMs,
    }));
    const runs = requests.map((request) => siege.runFrom(entry, [request]));
    return [...runs, { entry, following: postdated }];
  }

  #nextEpoch({ ledger }: Siege): EpochRequest | undefined {
    const directory = this.#directory;
    const latest = ledger.namespaces.find(({ name }) => name === directory.name)?.latest;
    return (
      latest &&
      directory.request({
        epoch: latest.epoch + 1,
        previous: latest.digest,
        current: directory.newRoot(),
      })
    );
  }

  #soundEntry(siege: Siege, skewMs = 0): Entry | undefined {
    const request = this.#nextEpoch(siege);
    return request && siege.entryFor(this.#cabal.world.validity.vouchFor(request), skewMs);
  }

  /** Takes a height from the honest, with the latest date that might pass. */
  async grabHeight(siege: Siege, length = 1): Promise<void> {
    const entry = this.#soundEntry(siege, this.#cabal.dice.between(0, limits.clockSkewMs));
    const decision = entry && (await siege.push(this.#extend(siege, entry, length - 1)));
    const { liars, victim } = this.#cabal;
    if (decision)
      siege.reveal(decision, [...siege.targets.filter((host) => host !== victim), ...liars]);
  }

  /** Takes as many heights as would bring the same member's turn round again. */
  grabRound(siege: Siege): Promise<void> {
    return this.grabHeight(siege, siege.ledger.roster.members.length);
  }

  /** Gathers votes for a sound entry, to be used at a time of the liars' choosing. */
  async bank(siege: Siege): Promise<Certified | undefined> {
    const entry = this.#soundEntry(siege);
    return entry && siege.gatherVotes(entry, siege.nextBallot());
  }

  /** Opens ballot after ballot, to outbid whoever else leads, and finishes none. */
  async spam(siege: Siege): Promise<void> {
    for (let count = 0; count < 3; count++) {
      const entry = this.#soundEntry(siege);
      const ballot = siege.nextBallot();
      const round = ballot.round + this.#cabal.dice.pick([0, 0, 1, 1000]);
      if (entry) await siege.gatherVotes(entry, { ...ballot, round });
    }
  }

  async #pushFlawed(siege: Siege): Promise<void> {
    const { dice, world, requests } = this.#cabal;
    const epoch = this.#nextEpoch(siege);
    const stranger = signerOf('stranger');
    const decided = world.history.entries
      .slice(0, siege.ledger.height)
      .map(({ request }) => request);
    const changes = decided.filter(({ type }) => type === 'change');
    const flaws = [
      () => this.#soundEntry(siege, 10 * limits.clockSkewMs),
      () => epoch && siege.entryFor(this.#directory.request(epoch, stranger)),
      () => epoch && siege.entryFor({ ...epoch, previous: this.#directory.newRoot() }),
      () => {
        if (epoch) world.slowChecks.invalidate(epoch.current);
        return epoch && siege.entryFor(epoch);
      },
      () => siege.entryFor(this.#admins.write(rosterChange(), [stranger])),
      () => siege.entryFor({ type: 'close', height: siege.ledger.height + 1 }),
      ...[requests, decided, changes].map(
        (old) => () => (old.length > 0 ? siege.entryFor(dice.pick(old)) : undefined),
      ),
    ];
    const install = this.prematureInstall(siege);
    const entry = install ? siege.entryFor(install) : dice.pick(flaws)();
    const decision = entry && (await siege.push(entry));
    if (decision) siege.reveal(decision, siege.targets);
  }

  /** Installs the last key that the liars dealt or were dealt, on the confirmations at hand. */
  prematureInstall({ ledger }: Siege): InstallRequest | undefined {
    const { heard, liars, falseDealing, world } = this.#cabal;
    const orders = [...heard.map(({ message }) => message), falseDealing];
    const isOpen = (height: number): boolean =>
      ledger.ceremonies.some((open) => open.height === height);
    const order = orders.findLast((one) => one?.type === 'transcript' && isOpen(one.ceremony));
    if (order?.type !== 'transcript') return undefined;
    const ceremony = ledger.ceremonies.find(({ height }) => height === order.ceremony);
    if (!ceremony) return undefined;
    const roster = { ...ceremony.roster, key: order.transcript.key };
    const confirmed = confirmationStatement(ledger.quorum, ceremony.height, rosterHashOf(roster));
    const signatures = new Map<Host, string>();
    for (const { from, message } of heard) {
      if (message.type !== 'confirm' || !verify(message.signature, confirmed, from)) continue;
      signatures.set(world.hostWithKey(from), message.signature);
    }
    const asked = enlisteesOf(ledger, ceremony);
    for (const liar of liars.filter(({ key }) => asked.some((card) => card.identityKey === key))) {
      signatures.set(liar, liar.identity.signer.sign(confirmed));
    }
    return {
      type: 'install',
      ceremony: ceremony.height,
      changeId: ceremony.changeId,
      roster,
      confirmations: [...signatures].map(([{ name }, signature]) => ({ member: name, signature })),
    };
  }
}
