import type { Hex } from '@quorate/core';
import type { Message, MessageOf } from '@quorate/protocol';
import type { Dice } from '../world/dice.js';
import type { Host } from '../world/host.js';
import type { Cabal } from './cabal.js';

export interface Occasion {
  cabal: Cabal;
  dice: Dice;
  liar: Host;
  to: Hex;
}

/** Rewrites some types of message. `tell` returns what is sent instead, which may be nothing. */
export interface Lie {
  name: string;
  types: Message['type'][];
  tell(message: Message, occasion: Occasion): Message | Message[];
}

export function lie<Type extends Message['type']>(
  name: string,
  types: Type[],
  tell: (message: MessageOf<Type>, occasion: Occasion) => Message | Message[],
): Lie {
  return { name, types, tell: tell as Lie['tell'] };
}
