import { QuorateError } from '@quorate/core';
import type { ProofData } from '@quorate/host/files';
import type { Identity } from '@quorate/host/identity';
import { Channel, dial, paths, sendChunks } from '@quorate/host/wss';
import {
  type Call,
  type Card,
  errorOf,
  type Reply,
  replySchema,
  versionNeededFor,
} from '@quorate/protocol';
import type { WebSocket } from 'ws';

type WithoutId<T> = T extends unknown ? Omit<T, 'id'> : never;
type ReplyOf<Type extends Reply['type']> = Extract<Reply, { type: Type }>;

export interface Upload {
  proof: ProofData;
  onSent?: ((bytes: number) => void) | undefined;
}

interface OpenCall {
  settle(outcome: Reply | QuorateError): void;
  upload: Upload | undefined;
}

/** A client's connection to one member. */
export class Session {
  readonly member: Card;
  readonly #identity: Identity;
  readonly #channel: Channel<Reply, Call>;
  readonly #calls = new Map<number, OpenCall>();
  readonly #uploads = new Set<WebSocket>();
  #nextId = 1;
  #isRetired = false;

  private constructor(identity: Identity, member: Card, socket: WebSocket) {
    this.member = member;
    this.#identity = identity;
    this.#channel = new Channel(socket, replySchema, {
      onMessage: (reply) => this.#onReply(reply),
      onClose: (cause) => {
        for (const call of this.#calls.values()) call.settle(cause ?? this.#lost('hung up'));
      },
    });
  }

  static async open(identity: Identity, member: Card, signal: AbortSignal): Promise<Session> {
    return new Session(identity, member, await dial(identity, member, paths.client, signal));
  }

  get isOpen(): boolean {
    return this.#channel.isOpen;
  }

  /** @throws QuorateError: the member's refusal, or `unreachable`. */
  async call<Type extends Reply['type']>(
    call: WithoutId<Call>,
    expected: Type,
    timeoutMs: number,
    upload?: Upload,
  ): Promise<ReplyOf<Type>> {
    if (!this.isOpen) throw this.#lost('hung up');
    const { version } = this.#channel;
    if (call.type === 'submit' && versionNeededFor(call.request) > version) {
      const { name } = this.member;
      const message = `${name} runs version ${version}, which does not know this request. Upgrade it first.`;
      throw new QuorateError('version-unsupported', message, [name]);
    }
    const id = this.#nextId++;
    const outcome = await new Promise<Reply | QuorateError>((resolve) => {
      const settle = (result: Reply | QuorateError): void => {
        clearTimeout(timer);
        this.#calls.delete(id);
        resolve(result);
        if (this.#isRetired) this.closeWhenIdle();
      };
      const timer = setTimeout(() => settle(this.#lost('did not answer in time')), timeoutMs);
      this.#calls.set(id, { settle, upload });
      this.#channel.send({ ...call, id });
    });
    if (outcome instanceof QuorateError) throw outcome;
    if (outcome.type === 'refusal') throw errorOf(outcome.refusal);
    if (outcome.type !== expected) throw this.#lost('gave an answer that does not fit');
    return outcome as ReplyOf<Type>;
  }

  closeWhenIdle(): void {
    this.#isRetired = true;
    if (this.#calls.size === 0) this.close();
  }

  close(): void {
    for (const socket of this.#uploads) socket.terminate();
    for (const call of this.#calls.values()) call.settle(this.#lost('was given up on'));
    this.#channel.close();
  }

  #onReply(reply: Reply): void {
    const call = this.#calls.get(reply.id);
    if (reply.type !== 'upload') {
      call?.settle(reply);
    } else if (call?.upload) {
      void this.#upload(reply.ticket, call.upload);
      // Once only, however often it is asked for.
      call.upload = undefined;
    }
  }

  /** A failed upload needs no report of its own: the member's answer to the call says so. */
  async #upload(ticket: number, { proof, onSent }: Upload): Promise<void> {
    const socket = await dial(this.#identity, this.member, paths.upload + ticket).catch(() => null);
    if (!socket) return;
    this.#uploads.add(socket);
    socket.once('close', () => this.#uploads.delete(socket));
    await sendChunks(socket, proof, onSent).catch(() => socket.terminate());
  }

  #lost(what: string): QuorateError {
    return new QuorateError('unreachable', `${this.member.name} ${what}.`, [this.member.name]);
  }
}
