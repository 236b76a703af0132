import { attempt, type Hex } from '@quorate/core';
import {
  decodeFrame,
  encodeFrameIn,
  type Message,
  messageSchema,
  newestVersion,
} from '@quorate/protocol';
import { demand } from '../invariants/violation.js';
import type { Dice } from './dice.js';
import * as firstRelease from './first-release.js';
import type { Host } from './host.js';
import type { Outgoing } from './observer.js';
import type { World } from './world.js';

export interface Weather {
  loss: number;
  duplication: number;
  /** Each message draws its own delay, which is what reorders them. */
  delayMsMax: number;
  /** The chance that a message is held up for seconds, to arrive in a later round or height. */
  straggling: number;
}

export const calm: Weather = { loss: 0, duplication: 0, delayMsMax: 10, straggling: 0 };

const stragglerMsMax = 6000;

/** Carries frames between hosts. It loses, repeats and reorders them, but never forges one. */
export class Network {
  weather = calm;
  readonly #world: World;
  readonly #dice: Dice;
  readonly #cuts = new Set<string>();
  readonly #lagsMs = new Map<Host, number>();
  /** A message that goes to many is put through the codec once for each version. */
  readonly #decoded = new WeakMap<Message, (Message | undefined)[]>();
  /** The hosts that meet each twin's copy in place of its original. The copies are among them. */
  #farSide = new Set<Host>();

  constructor(world: World) {
    this.#world = world;
    this.#dice = world.dice.fork();
  }

  canReach(from: Host, to: Host): boolean {
    if (!from.isUp || !to.isUp) return false;
    const hasTwin = from.flaw === 'twin' || to.flaw === 'twin';
    if (hasTwin && this.#farSide.has(from) !== this.#farSide.has(to)) return false;
    return this.#cuts.size === 0 || !this.#cuts.has(linkOf(from, to));
  }

  /** The host that answers to this key, as seen from another. */
  route(from: Host, key: Hex): Host {
    const original = this.#world.hostWithKey(key);
    if (original.flaw !== 'twin' || !this.#farSide.has(from)) return original;
    return this.#world.hosts.findLast((host) => host.key === key) ?? original;
  }

  divideTwins(farSide: Host[]): void {
    this.#world.trace.note(
      'network',
      `shows the copies of twins to ${farSide.map(({ label }) => label)}`,
    );
    this.#farSide = new Set(farSide);
  }

  /** Cuts the group off from all others; or, one way, keeps it from being heard. */
  partition(group: Host[], direction: 'both ways' | 'one way' = 'both ways'): void {
    this.#world.trace.note('network', `cuts off ${group.map(({ label }) => label)} ${direction}`);
    for (const outside of this.#world.hosts.filter((host) => !group.includes(host))) {
      for (const inside of group) {
        this.#cuts.add(linkOf(inside, outside));
        if (direction === 'both ways') this.#cuts.add(linkOf(outside, inside));
      }
    }
  }

  /** Holds back all that the host sends to others, on top of the weather. */
  slowDown(host: Host, lagMs: number): void {
    this.#lagsMs.set(host, lagMs);
  }

  mend(): void {
    this.#world.trace.note('network', 'mends all links');
    this.#cuts.clear();
  }

  /** Tells the peers of a host that its connections came or went. */
  announce(host: Host, type: 'connected' | 'disconnected'): void {
    for (const peer of this.#world.hosts) {
      if (peer === host || !this.canReach(host, peer)) continue;
      if (!peer.knows(host) || !host.knows(peer)) continue;
      peer.handle({ type, peer: host.key });
      host.handle({ type, peer: peer.key });
    }
  }

  send(from: Host, { to, message }: Outgoing): void {
    const receiver = this.route(from, to);
    if (receiver === from) {
      const own = this.#carry(message, newestVersion);
      if (own) receiver.handle({ type: 'message', from: from.key, message: own });
      return;
    }
    const version = versionBetween(from, receiver);
    const carried = version && this.#carry(message, version);
    if (!carried) return;
    const deliver = (): void => {
      // It may have gone back to an older release meanwhile, which ended the connection.
      if (receiver.version < version) return;
      receiver.handle({ type: 'message', from: from.key, message: carried });
    };

    const dice = this.#dice;
    const { loss, duplication, delayMsMax, straggling } = this.weather;
    if (!this.canReach(from, receiver) || dice.chance(loss)) return;
    const copies = dice.chance(duplication) ? 2 : 1;
    for (let copy = 0; copy < copies; copy++) {
      const delayMs = dice.between(1, dice.chance(straggling) ? stragglerMsMax : delayMsMax);
      this.#world.scheduler.after(delayMs + (this.#lagsMs.get(from) ?? 0), deliver);
    }
  }

  /** Undefined if that version of the wire cannot say it. */
  #carry(message: Message, version: number): Message | undefined {
    const known = this.#decoded.get(message) ?? [];
    this.#decoded.set(message, known);
    known[version] ??= throughCodec(message, version);
    return known[version];
  }
}

function throughCodec(message: Message, version: number): Message | undefined {
  const frame = encodeFrameIn(version, message);
  if (frame === undefined) return undefined;
  if (version > 1) return decodeFrame(messageSchema, frame);
  const read = attempt(() => firstRelease.decodeFrame(firstRelease.messageSchema, frame));
  demand(read, 11, `the first release cannot read a ${message.type} that was sent to it`);
  return read;
}

/** Undefined if either end needs a newer wire than the other knows. */
function versionBetween(from: Host, to: Host): number | undefined {
  const version = Math.min(from.version, to.version);
  if (version === newestVersion) return version;
  const needed = Math.max(from.versionNeededOf(to), to.versionNeededOf(from));
  return version >= needed ? version : undefined;
}

function linkOf(from: Host, to: Host): string {
  return `${from.label}>${to.label}`;
}
