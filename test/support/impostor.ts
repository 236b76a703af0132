import { readIdentity } from '@quorate/host/identity';
import { encodeFrameIn, type Message } from '@quorate/protocol';
import type { WebSocket } from 'ws';
import { dial } from '../../packages/host/src/wss/dial.js';
import { paths } from '../../packages/host/src/wss/paths.js';
import type { Cluster } from './cluster.js';

/** A test speaking as a member of its own cluster whose node is not running. */
export class Impostor {
  readonly socket: WebSocket;
  readonly heard: Message[] = [];
  readonly closed: Promise<void>;
  #onDecided: (() => void) | undefined;

  private constructor(socket: WebSocket) {
    this.socket = socket;
    this.closed = new Promise((resolve) => socket.once('close', () => resolve()));
    socket.on('message', (data) => this.#hear(JSON.parse(data.toString()).body));
    socket.resume();
  }

  static async connect(cluster: Cluster, name: string, target: string): Promise<Impostor> {
    const identity = await readIdentity(cluster.path(name, 'identity.json'));
    return new Impostor(await dial(identity, cluster.card(target), paths.peer));
  }

  /** In version 1, which every release reads. */
  send(message: object): void {
    this.socket.send(encodeFrameIn(1, message) ?? '');
  }

  /** Resolves once the node has handled all that was sent before. Its ledger must have an entry. */
  async settle(): Promise<void> {
    const answered = new Promise<void>((resolve) => {
      this.#onDecided = resolve;
    });
    this.send({ type: 'fetch', height: 1 });
    const cutOff = this.closed.then(() => Promise.reject(new Error('The node hung up.')));
    await Promise.race([answered, cutOff]);
  }

  /** It claims an empty ledger, so that the node never waits for it to serve one. */
  #hear(message: Message): void {
    this.heard.push(message);
    if (message.type === 'decided') this.#onDecided?.();
    if (message.type !== 'probe') return;
    this.send({ type: 'status', height: 0, wish: 0, waiting: false, probe: message.probe });
  }
}
