// Writers are killed and the database is restarted, under registrations and lookups.
import { setTimeout as sleep } from 'node:timers/promises';
import { checkPromise, verifyKey } from '@quorate/core/client';
import { useFastestCurve } from '@quorate/host/curve';
import { expect, onTestFinished, test } from 'vitest';
import { Dice } from '../simulation/world/dice.js';
import { Cluster } from '../support/cluster.js';
import { DirectoryFolder } from '../support/directory-folder.js';
import { PostgresServer } from '../support/postgres.js';

const kills = 50;
const killsPerRestart = 10;
const keyOf = (number) => number.toString(16).padStart(64, '0');

/** Users of a directory, who verify every answer and keep every promise that they are given. */
class Users {
  readonly promises = new Map();
  readonly roots = new Map();
  readonly refusals = new Set();
  verified = 0;
  isDone = false;
  readonly #pins;
  readonly #dice = new Dice(17);
  #names = 0;
  #keys = 0;

  constructor(pins) {
    this.#pins = pins;
  }

  /** A new name, or now and then a change to an earlier one. */
  async #register(server) {
    const name = `user-${this.#dice.chance(0.25) ? this.#dice.between(0, this.#names) : this.#names++}`;
    const key = keyOf(++this.#keys);
    const answer = await this.#answered(server.register(name, key));
    if (!answer) return false;
    const { promise } = this.#verify(name, answer);
    if (promise) this.promises.set(promise.signature, promise);
    return true;
  }

  /** In bulk, and about names with a promise, so that a lost one shows at once. */
  async #lookUp(server) {
    const recent = [...this.promises.values()].slice(-20);
    if (recent.length === 0) return;
    const asked = [this.#dice.pick(recent), this.#dice.pick(recent)];
    const reply = await this.#answered(
      server.ask('/keys', { names: asked.map(({ name }) => name) }),
    );
    if (!reply) return;
    expect(reply.answers[0].attestation).toEqual(reply.answers[1].attestation);
    for (const [index, promise] of asked.entries()) {
      const answer = reply.answers[index];
      // Either the tree holds that version, or the same promise is still open.
      const held = this.#verify(promise.name, answer);
      if (held.version === promise.version) expect(held.key).toBe(promise.binding.key);
      expect(held.version).toBeGreaterThanOrEqual(promise.version);
    }
  }

  /** Stays with a server for as long as it takes registrations. */
  async keepRegistering(servers) {
    for (let index = 0; !this.isDone; await sleep(10)) {
      if (!(await this.#register(servers[index]))) index = 1 - index;
    }
  }

  async keepLookingUp(servers) {
    for (; !this.isDone; await sleep(40)) await this.#lookUp(this.#dice.pick(servers()));
  }

  async #answered(request) {
    const reply = await request.catch(() => undefined);
    if (reply && reply.status !== 200) this.refusals.add(reply.code);
    return reply?.status === 200 ? reply : undefined;
  }

  #verify(name, answer) {
    const verified = verifyKey(this.#pins, name, answer, { acceptPromise: true });
    const { epoch, digest } = verified.root;
    expect(this.roots.get(epoch) ?? digest).toBe(digest);
    this.roots.set(epoch, digest);
    this.verified++;
    return verified;
  }
}

test(`through ${kills} killed writers and a restarted database, it keeps every promise and one history`, async () => {
  await useFastestCurve();
  const [database, cluster] = [await PostgresServer.create(), await Cluster.start('shamir')];
  onTestFinished(() => Promise.all([database.destroy(), cluster.destroy()]));
  const folder = await DirectoryFolder.create(cluster, 'keys', '--database', database.url);
  onTestFinished(() => folder.stop());
  const ports = [folder.port, cluster.ports.take()];
  const writers = [await folder.serve(), await folder.serve({ port: ports[1] })];
  const reader = await folder.serve({ port: cluster.ports.take(), readOnly: true });
  const users = new Users(folder.pins);
  const load = Promise.all([
    users.keepRegistering(writers),
    users.keepRegistering(writers),
    users.keepLookingUp(() => [reader, reader, ...writers]),
  ]).finally(() => {
    users.isDone = true;
  });
  load.catch(() => undefined);

  const dice = new Dice(50);
  const killed = [];
  const roleOf = async (server) => (await server.ask('/healthz/writer').catch(() => ({}))).role;
  const writerIndex = async () => (await Promise.all(writers.map(roleOf))).indexOf('writer');
  while (killed.length < kills && !users.isDone) {
    let index = -1;
    while (index < 0) index = await sleep(20).then(writerIndex);
    await sleep(dice.between(0, 2000));
    if (killed.length % killsPerRestart === killsPerRestart / 2) {
      await writers[1 - index].ready;
      await database.stop(
        killed.length % (2 * killsPerRestart) > killsPerRestart ? 'cleanly' : 'crash',
      );
      await database.start();
      await sleep(dice.between(0, 2000));
      for (index = -1; index < 0; ) index = await sleep(20).then(writerIndex);
    }
    expect(writers[index].isRunning).toBe(true);
    await writers[index].stop('SIGKILL');
    killed.push(writers[index]);
    writers[index] = folder.start({ port: ports[index] });
  }
  users.isDone = true;
  await load;

  await expect.poll(() => reader.ask('/status')).toMatchObject({ promises: 0 });
  for (const promise of users.promises.values()) {
    expect(checkPromise(folder.pins, promise, await reader.ask(`/keys?name=${promise.name}`))).toBe(
      'kept',
    );
  }
  for (const member of cluster.members)
    expect((await cluster.get(member, '/evidence')).evidence).toEqual([]);
  for (const [epoch, digest] of users.roots) {
    await expect
      .poll(() => cluster.get('node-1', `/namespaces/keys/audits/${epoch}`))
      .toMatchObject({ digest });
  }
  const logs = [...killed, ...writers, reader].flatMap(({ log }) => log);
  expect(logs.filter(({ code }) => ['fork', 'folder-damaged'].includes(code))).toEqual([]);
  expect(JSON.stringify(logs)).not.toContain('unshown-password');
  expect(['busy', 'registration-pending', 'store-failed']).toEqual(
    expect.arrayContaining([...users.refusals]),
  );
  expect(users.promises.size).toBeGreaterThan(kills);
  const counts = {
    promises: users.promises.size,
    answers: users.verified,
    epochs: Math.max(...users.roots.keys()),
  };
  console.log(`${killed.length} kills: ${JSON.stringify(counts)}`);
});
