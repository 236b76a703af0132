// No hash or signature is printed, so that a seed gives the same trace on the real curve each time.
import type { Hex } from '@quorate/core';
import type { Ballot, Event, Message, Notice, Output, Request } from '@quorate/protocol';
import { entriesOf } from '../../../packages/protocol/src/ledger/runs.js';
import type { Host } from './host.js';
import type { Observer, Outgoing } from './observer.js';
import type { World } from './world.js';

export function describeBallot({ round, leader, attempt }: Ballot): string {
  return `${round}/${leader}/${attempt}`;
}

export function describeRequest(request: Request): string {
  if (request.type === 'epoch') {
    return `epoch ${request.epoch} of ${request.namespace} (${request.current.slice(0, 6)})`;
  }
  if (request.type === 'close') return `closing of height ${request.height}`;
  if (request.type === 'snapshot') return request.type;
  if (request.type === 'checkpoint') {
    const [origin, size, root] = request.note.split('\n');
    return `checkpoint ${request.oldSize} to ${size} of ${origin} (${root?.slice(0, 6)})`;
  }
  if (request.type !== 'change') return `${request.type} of ceremony ${request.ceremony}`;
  const { action, generation } = request.change;
  if (action.type === 'upgrade') return `upgrade to rules ${action.rules}`;
  if (action.type !== 'roster') return `${action.type} ${'name' in action ? action.name : ''}`;
  const parts = [
    ...action.add.map(({ name }) => `+${name}`),
    ...action.remove.map((name) => `-${name}`),
    ...action.move.map(({ name }) => `moving ${name}`),
    ...action.absent.map((name) => `absent ${name}`),
    ...(action.admins ? ['new admins'] : []),
    ...(action.newKey ? ['new key'] : []),
  ];
  return `change of generation ${generation} (${parts.join(' ') || 'reshard'})`;
}

function describeMessage(message: Message): string {
  const { type } = message;
  switch (message.type) {
    case 'status':
    case 'probe':
      return type;
    case 'fetch':
      return `fetch #${message.height}`;
    case 'decided':
      return `decided ${message.decisions.map(({ entry }) => `#${entry.height}`).join(' ')}`;
    case 'prepare':
      return `prepare ${describeRequest(message.request)}`;
    case 'prepared':
      return `prepared: ${message.refusal?.code ?? 'passed'}`;
    case 'propose': {
      const { entry, ballot, justification } = message;
      const requests = entriesOf(message).map(({ request }) => describeRequest(request));
      const since = justification ? `, certified in ${describeBallot(justification.ballot)}` : '';
      return `propose #${entry.height} in ${describeBallot(ballot)}: ${requests.join(', ')}${since}`;
    }
    case 'certified': {
      const { entry, certificate } = message.lock;
      return `certified #${entry.height} in ${describeBallot(certificate.ballot)}`;
    }
    case 'refused':
      return `refused #${message.height} in ${describeBallot(message.ballot)}: ${message.refusal.code}`;
    default:
      return 'ballot' in message
        ? `${type} #${message.height} in ${describeBallot(message.ballot)}`
        : `${type} for ceremony ${message.ceremony}, pass ${message.pass}`;
  }
}

interface Passage {
  arrow: '->' | '<-';
  peer: Hex;
  message: Message;
}

/** A run in words: `->` is a message sent, `<-` one received, and `#3` the entry at height 3. */
export class Trace implements Observer {
  readonly #notes: { atMs: number; actor: string; deed: string | Passage }[] = [];
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
  }

  /** Put into words only when asked for, since nobody reads the trace of most runs. */
  get lines(): string[] {
    return this.#notes.map(({ atMs, actor, deed }) => {
      const text =
        typeof deed === 'string'
          ? deed
          : `${deed.arrow} ${this.#world.hostWithKey(deed.peer).label} ${describeMessage(deed.message)}`;
      return `${(atMs / 1000).toFixed(3).padStart(8)} ${actor.padEnd(7)} ${text}`;
    });
  }

  note(actor: string, deed: string | Passage): void {
    // Heartbeats would drown the rest.
    if (typeof deed !== 'string' && ['status', 'probe'].includes(deed.message.type)) return;
    this.#notes.push({ atMs: this.#world.scheduler.nowMs, actor, deed });
  }

  onEvent(host: Host, event: Event): void {
    if (event.type === 'checked') {
      this.note(host.label, `ends a check: ${event.refusal?.code ?? 'passed'}`);
    }
    if (event.type !== 'message') return;
    this.note(host.label, { arrow: '<-', peer: event.from, message: event.message });
  }

  onSent(host: Host, { to, message }: Outgoing): void {
    this.note(host.label, { arrow: '->', peer: to, message });
  }

  onLedgerWritten(host: Host, { decisions }: Output): void {
    for (const { entry } of decisions) {
      this.note(host.label, `stores #${entry.height}: ${describeRequest(entry.request)}`);
    }
  }

  onShardsWritten(host: Host): void {
    const ceremonies = host.disk.shards.map(({ ceremony }) => ceremony);
    this.note(host.label, `now holds the shards of ceremonies [${ceremonies.join(', ')}]`);
  }

  onNotice(host: Host, notice: Notice): void {
    if (notice.type === 'fault') this.note(host.label, `blames: ${notice.refusal.message}`);
    else if (notice.type === 'round') this.note(host.label, `enters round ${notice.round}`);
    else this.note(host.label, `learns that it is ${notice.type}`);
  }
}
