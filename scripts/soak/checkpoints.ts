import { deepStrictEqual, ok } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { addCheckpoint } from '../../test/support/tlog.js';
import type { Soak } from './soak.js';
import type { WatchedLog } from './watched-log.js';

/** The rests bound the rate, and so what the retention holds, on any machine. */
const restMsMax = 800;
/** Every eighth log rests long enough for a replay to earn a fresh cosignature. */
const idleRestMsMax = 6000;
const retryMs = 100;
const replayMs = 40;

/** What `fetch` throws for a member that is down, or dies while it answers. */
function tolerateLoss(error: unknown): undefined {
  if (error instanceof TypeError && error.cause) return undefined;
  throw error;
}

/** The witness's callers: logs that grow, and a stranger who replays what they have signed. */
export class Checkpoints {
  /** How often each status came. */
  readonly answers = { logs: {} as Record<string, number>, stranger: {} as Record<string, number> };
  readonly #soak: Soak;
  readonly #witnessKey: string;
  readonly #logs: WatchedLog[];
  #begun = 0;

  constructor(soak: Soak, witnessKey: string, logs: WatchedLog[]) {
    this.#soak = soak;
    this.#witnessKey = witnessKey;
    this.#logs = logs;
  }

  /** Until that many checkpoints are cosigned, over all logs. */
  async grow(total: number): Promise<void> {
    const soak = this.#soak;
    const growOne = async (log: WatchedLog, index: number): Promise<void> => {
      while ((await soak.awaitTurn()) && this.#begun++ < total) {
        if (await this.#cosignNext(log)) soak.countStep();
        await sleep(soak.dice.between(0, index % 8 === 0 ? idleRestMsMax : restMsMax));
      }
    };
    await Promise.all(this.#logs.map(growOne));
  }

  /** Reads a checkpoint from one member and sends it to another, as a refresh or a rollback. */
  async replay(): Promise<void> {
    const { dice, cluster } = this.#soak;
    while (!this.#soak.isOver) {
      await sleep(replayMs);
      const log = dice.pick(this.#logs);
      const size = await this.#shownBy(dice.pick(cluster.members), log).catch(tolerateLoss);
      if (size) await this.#send('stranger', log, dice.pick([0, size - 1, size]), size);
    }
  }

  /** For when the members are at rest. */
  async checkHeads(): Promise<void> {
    for (const log of this.#logs) {
      for (const member of this.#soak.cluster.members) {
        deepStrictEqual(await this.#shownBy(member, log), log.size, `${log.origin} on ${member}`);
      }
      log.checkOrder();
    }
  }

  #cosignNext(log: WatchedLog): Promise<boolean> {
    const { dice } = this.#soak;
    // A log that has restarted knows no old size.
    let oldSize = dice.chance(0.02) ? 0 : log.size;
    log.append(dice.pick([1, 2, 7]));
    return this.#soak.until(async () => {
      const outcome = await this.#send('logs', log, oldSize, log.size);
      if (typeof outcome === 'number') oldSize = outcome;
      return outcome === 'cosigned';
    }, retryMs);
  }

  /** Asks any member. A number is the size that a 409 names. */
  async #send(
    caller: keyof Checkpoints['answers'],
    log: WatchedLog,
    oldSize: number,
    size: number,
  ): Promise<'cosigned' | 'unavailable' | number> {
    const { dice, cluster } = this.#soak;
    const member = dice.pick(cluster.members);
    const { cosignedSize } = log;
    const url = `${cluster.card(member).httpUrl}`;
    const answer = await addCheckpoint(url, log.request(oldSize, size)).catch(tolerateLoss);
    const [counts, status] = [this.answers[caller], answer?.status ?? 'none'];
    counts[status] = (counts[status] ?? 0) + 1;
    if (!answer || status === 503) return 'unavailable';
    if (status === 200) {
      log.takeCosignature(this.#witnessKey, size, answer.text);
      return 'cosigned';
    }
    ok(status === 409, `${member} answered ${status} for ${log.origin}: ${answer.text}`);
    const named = Number(answer.text);
    ok(named >= cosignedSize, `${member} put ${log.origin} back from ${cosignedSize} to ${named}`);
    return named;
  }

  async #shownBy(member: string, log: WatchedLog): Promise<number> {
    const { httpUrl } = this.#soak.cluster.card(member);
    const response = await fetch(`${httpUrl}/${log.originHash}/checkpoint`);
    const text = await response.text();
    ok(response.ok || response.status === 404, `${member} answered ${response.status}: ${text}`);
    return log.takeShown(this.#witnessKey, member, response.ok ? text : undefined);
  }
}
