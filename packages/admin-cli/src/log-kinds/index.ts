// The registry of each kind's flags and commands.
import type { Log } from '@quorate/core';
import type { Command } from 'commander';
import { akdCommands } from './akd/commands.js';
import { coniksCommands } from './coniks/commands.js';
import type { KindCommands } from './kind-commands.js';
import { addWitnessCommands } from './tlog/commands.js';

export const kinds: Record<Log['kind'], KindCommands> = {
  akd: akdCommands,
  coniks: coniksCommands,
};
export const defaultKind: Log['kind'] = 'akd';

/** Transparency logs are not namespaces, so their kind has commands and nothing else. */
export function addKindCommands(program: Command): void {
  for (const kind of Object.values(kinds)) kind.addCommands?.(program);
  addWitnessCommands(program);
}
