import { randomBytes } from 'node:crypto';
import type { Hex } from '@quorate/core';
import {
  type Check,
  type Event,
  type Ledger,
  Member,
  memberWithKey,
  type Output,
  type Refusal,
  refusalOf,
  timing,
} from '@quorate/protocol';
import type { FastifyInstance } from 'fastify';
import type { Logger } from 'pino';
import type { WebSocket } from 'ws';
import { ClientDesk } from './client-desk.js';
import { sitExam } from './enrollment/examinee.js';
import { examineAll } from './enrollment/examiner.js';
import { pathsIn } from './folder/layout.js';
import type { NodeFolder } from './folder/node-folder.js';
import { writeShards } from './folder/shard-file.js';
import { serveHttp } from './http/server.js';
import { logOutput, warnSparingly } from './journal.js';
import { verifyNatively } from './keys.js';
import { hostLimits } from './limits.js';
import { Offers } from './proofs/offers.js';
import { ProofChecker } from './proofs/proof-checker.js';
import { Spool } from './proofs/spool.js';
import { Verifier } from './proofs/verifier.js';
import { Runner } from './runner.js';
import { type Handler, Listener } from './transport/listener.js';
import { Mesh } from './transport/mesh.js';
import { paths } from './transport/paths.js';
import { sendChunks } from './transport/streams.js';

/** One running member: its state machine, wired to disk, sockets and threads. */
export class Daemon {
  /** Resolves when the node has been removed and may stop; rejects when it must. */
  readonly finished: Promise<void>;
  readonly #folder: NodeFolder;
  readonly #log: Logger;
  readonly #member: Member;
  readonly #runner: Runner;
  readonly #mesh: Mesh;
  readonly #listener: Listener;
  readonly #spool: Spool;
  readonly #offers: Offers;
  readonly #verifier: Verifier;
  readonly #proofChecker: ProofChecker;
  readonly #desk: ClientDesk;
  readonly #checks = new Map<number, AbortController>();
  /** What is on disk, and so may be shown. */
  #ledger: Ledger;
  #http: FastifyInstance | undefined;
  #ticker: NodeJS.Timeout | undefined;
  #finish = { resolve: (): void => undefined, reject: (_error: unknown): void => undefined };

  constructor(folder: NodeFolder, log: Logger, verifierScript: URL) {
    const { identity, store, stored, lineage } = folder;
    this.#folder = folder;
    this.#log = log;
    this.#ledger = stored.ledger;
    this.finished = new Promise((resolve, reject) => {
      this.#finish = { resolve, reject };
    });
    // A failure during start-up waits for whoever asks, and is not an unhandled one.
    this.finished.catch(() => undefined);
    this.#member = new Member(
      {
        identity: identity.signer,
        verify: verifyNatively,
        random: randomBytes,
        archive: store,
        knownRoster: lineage.roster,
      },
      stored,
    );
    this.#runner = new Runner(this.#member, {
      persist: (output) => this.#persist(output),
      act: (output) => this.#act(output),
      fail: (error) => this.#finish.reject(error),
    });
    this.#mesh = new Mesh(identity, log, (sender, event) => this.#deliver(sender, event));
    this.#listener = new Listener(identity, {
      knows: (key) => this.#member.nameOf(key) !== undefined || this.#isClient(key),
      route: (key, path) => this.#route(key, path),
    });
    const spool = new Spool(pathsIn(folder.dir).spool);
    const offers = new Offers(spool);
    const verifier = new Verifier(verifierScript);
    this.#spool = spool;
    this.#offers = offers;
    this.#verifier = verifier;
    this.#proofChecker = new ProofChecker({ identity, spool, offers, verifier });
    this.#desk = new ClientDesk(this.#runner, store, offers);
  }

  async start(): Promise<void> {
    const { config, store } = this.#folder;
    await this.#spool.clear();
    await this.#listener.listen(config.listen);
    if (config.http) {
      this.#http = await serveHttp(config.http, { archive: store, ledger: () => this.#ledger });
    }
    this.#ticker = setInterval(() => this.#tick(), timing.tickMs);
    this.#tick();
  }

  async stop(): Promise<void> {
    clearInterval(this.#ticker);
    await this.#runner.stop();
    for (const check of this.#checks.values()) check.abort();
    this.#mesh.close();
    await Promise.all([this.#listener.close(), this.#http?.close(), this.#verifier.close()]);
    await this.#spool.clear().catch(() => undefined);
    await this.#folder.store.close();
  }

  #tick(): void {
    if (this.#runner.queuedFrom('clock') === 0) void this.#runner.push('clock', { type: 'tick' });
    this.#mesh.maintain(this.#member.contacts());
  }

  /** Each link pauses by itself, but a peer could leave a full queue behind on link after link. */
  async #deliver(peer: Hex, event: Event): Promise<void> {
    const isFull = this.#runner.queuedFrom(peer) >= hostLimits.queuedPerPeerMax;
    if (event.type === 'disconnected' || !isFull) await this.#runner.push(peer, event);
  }

  async #persist(output: Output): Promise<void> {
    const { dir, identity, store } = this.#folder;
    await store.write(output);
    if (output.shards) await writeShards(pathsIn(dir).shards, identity, output.shards);
    this.#ledger = output.ledger ?? this.#ledger;
  }

  #act(output: Output): void {
    const ownKey = this.#folder.identity.signer.publicKey;
    for (const { to, message } of output.messages) {
      if (to === ownKey) void this.#runner.push(to, { type: 'message', from: to, message });
      else this.#mesh.send(to, message);
    }
    for (const check of output.checks) this.#runCheck(check).catch(this.#finish.reject);
    for (const checkId of output.cancelledChecks) this.#checks.get(checkId)?.abort();
    for (const answer of output.answers) this.#desk.answer(answer);
    logOutput(this.#log, output);
    if (output.decisions.some(({ entry }) => entry.request.type !== 'epoch')) {
      this.#listener.dropStrangersSoon();
    }
    if (output.notices.some(({ type }) => type === 'retired')) this.#finish.resolve();
  }

  async #runCheck(check: Check): Promise<void> {
    const { checkId } = check;
    const cancel = new AbortController();
    this.#checks.set(checkId, cancel);
    let refusal: Refusal | null = null;
    try {
      if (check.type === 'proof') await this.#proofChecker.check(check, cancel.signal);
      else await examineAll(this.#folder.identity, check, cancel.signal);
    } catch (error) {
      if (cancel.signal.aborted) return;
      refusal = refusalOf(error);
      warnSparingly(this.#log, { code: refusal.code, leader: check.leader.name }, refusal.message);
    } finally {
      this.#checks.delete(checkId);
    }
    await this.#runner.push('checks', { type: 'checked', checkId, refusal });
  }

  #isClient(key: Hex): boolean {
    const { roster, namespaces } = this.#ledger;
    return roster.admins.keys.includes(key) || namespaces.some((one) => one.publisherKey === key);
  }

  #route(key: Hex, path: string): Handler | undefined {
    const { identity } = this.#folder;
    const name = this.#member.nameOf(key);
    const [route, argument = ''] = path.split(/(?<=.\/)/);
    if (route === paths.client && this.#isClient(key)) {
      return (socket) => this.#desk.adopt(key, socket);
    }
    if (route === paths.upload) return this.#desk.uploadHandler(key, Number(argument));
    if (name === undefined) return undefined;
    if (route === paths.peer) return (socket) => this.#mesh.adopt(key, name, socket);

    const isMember = (memberKey: Hex): boolean => !!memberWithKey(this.#ledger.roster, memberKey);
    if (route === paths.proof && isMember(key) && this.#offers.has(argument)) {
      return (socket) => void this.#serveProof(socket, argument);
    }
    if (route === paths.exam && !isMember(identity.signer.publicKey)) {
      const height = (): number => this.#ledger.height;
      return (socket) => sitExam(socket, { identity, verifier: this.#verifier, height });
    }
    return undefined;
  }

  async #serveProof(socket: WebSocket, proofHash: Hex): Promise<void> {
    try {
      await sendChunks(socket, await this.#offers.obtain(proofHash));
    } catch {
      // The voter sees the transfer end early, and says so to the leader.
      socket.terminate();
    }
  }
}
