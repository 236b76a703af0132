import { type Decision, type Request, type Run, witnessing } from '@quorate/protocol';
import { stateHashOf } from '../../../packages/protocol/src/ledger/state.js';
import type { TransparencyLog } from '../actors/transparency-log.js';
import { Tree } from '../world/tree.js';
import type { Move } from './attacker.js';
import type { Cabal } from './cabal.js';
import { type Fork, forks } from './forks.js';
import { runForks } from './run-forks.js';
import type { Siege } from './siege.js';

/** The attacker's moves against the witness and the snapshots, with a log that signs any tree. */
export class FalseWitness {
  readonly #cabal: Cabal;
  readonly #log: TransparencyLog;

  constructor(cabal: Cabal, log: TransparencyLog) {
    this.#cabal = cabal;
    this.#log = log;
  }

  get moves(): Move[] {
    const { dice } = this.#cabal;
    const moves: Move[] = [
      (siege) => this.#fork(siege, dice.pick(Object.values(forks))),
      (siege) => dice.pick(Object.values(runForks))(siege, ...this.#rivals(siege, 2)),
      (siege) => this.#pushFlawed(siege),
      (siege) => this.#pushFlawed(siege),
      (siege) => this.#pushSnapshot(siege),
    ];
    const isKnown = ({ ledger }: Siege): boolean =>
      witnessing.findLog(ledger.witness, this.#log.origin) !== undefined;
    return moves.map((move) => async (siege) => isKnown(siege) && move(siege));
  }

  /** Tries for cosignatures on two rival trees. */
  async #fork(siege: Siege, fork: Fork): Promise<number> {
    return siege.revealToFew(await fork(siege, ...this.#rivals(siege, 1)));
  }

  #headIn({ ledger }: Siege): Tree {
    const head = witnessing.findLog(ledger.witness, this.#log.origin)?.head;
    return head ? this.#cabal.world.cosigning.signedIn(head.note).tree : new Tree();
  }

  /** Two runs of that length, which differ in their last tree alone. */
  #rivals(siege: Siege, length: 1 | 2): [Run, Run] {
    const log = this.#log;
    const head = this.#headIn(siege);
    const base = length === 1 ? head : log.grow(head);
    const shared = length === 1 ? undefined : siege.entryFor(log.sound(base, head.size));
    const rival = (): Run => {
      const request = log.sound(log.grow(base), base.size);
      return shared ? siege.runFrom(shared, [request]) : { entry: siege.entryFor(request) };
    };
    return [rival(), rival()];
  }

  /** Each of these comes right after `tree`, which was cosigned on top of `before`. */
  flawsAfter(tree: Tree, before: Tree): Request[] {
    const log = this.#log;
    const [twin, smaller] = [log.grow(tree.cutTo(tree.size - 1), 1), tree.cutTo(tree.size - 1)];
    return [
      ...log.flawedAfter(tree).map(([request]) => request),
      log.sound(log.grow(twin), tree.size),
      log.sound(twin, tree.size),
      log.sound(log.grow(before), before.size),
      log.sound(smaller, tree.size),
      log.sound(smaller, smaller.size),
      log.sound(tree, tree.size),
    ];
  }

  /** The flaw goes in one run with a sound checkpoint, or right after it. */
  async #pushFlawed(siege: Siege): Promise<void> {
    const { dice } = this.#cabal;
    const head = this.#headIn(siege);
    const tree = this.#log.grow(head, dice.between(2, 4));
    const entry = siege.entryFor(this.#log.sound(tree, head.size));
    const flawed = dice.pick(this.flawsAfter(tree, head));
    const isInRun = dice.chance(0.5);
    const decisions = await siege.push(siege.runFrom(entry, isInRun ? [flawed] : []));
    if (decisions && isInRun) siege.reveal(decisions, siege.targets);
    else if (decisions) await this.pushAfter(siege, decisions, () => flawed);
  }

  /** Of the true state or of the one before, whether or not a snapshot is due. */
  async #pushSnapshot(siege: Siege): Promise<void> {
    const decisions = await siege.push(this.#rivals(siege, 2)[0]);
    if (!decisions) return;
    await this.pushAfter(siege, decisions, (next) => {
      const { ledger } = this.#cabal.dice.pick([siege, next]);
      return { type: 'snapshot', stateHash: stateHashOf(ledger) };
    });
  }

  /** The proposal goes out ahead of the decisions, so that the voters meet it before any rival. */
  async pushAfter(
    siege: Siege,
    decisions: Decision[],
    requestFor: (next: Siege) => Request,
  ): Promise<void> {
    const next = siege.after(decisions);
    const pushing = next.push(next.entryFor(requestFor(next)));
    await this.#cabal.world.scheduler.sleep(20);
    siege.reveal(decisions, [...siege.targets, ...this.#cabal.liars]);
    const signed = await pushing;
    if (signed) siege.reveal(signed, siege.targets);
  }
}
