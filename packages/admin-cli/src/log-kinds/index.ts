// The registry of each kind's flags and commands.
import type { Log } from '@quorate/core';
import { akdCommands } from './akd/commands.js';
import { coniksCommands } from './coniks/commands.js';
import type { KindCommands } from './kind-commands.js';

export const kinds: Record<Log['kind'], KindCommands> = {
  akd: akdCommands,
  coniks: coniksCommands,
};
export const defaultKind: Log['kind'] = 'akd';
