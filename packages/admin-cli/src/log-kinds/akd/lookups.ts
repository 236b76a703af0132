import { isUtf8 } from 'node:buffer';
import { fromHex, type Hex, toHex, utf8ToBytes } from '@quorate/core/bytes';
import {
  type DirectoryView,
  decodeHistoryProof,
  decodeLookupProof,
  type HistoryEntry,
  type HistoryOptions,
  type NameVersion,
  verifyHistory,
  verifyLookup,
} from '@quorate/core/lookup';
import { useFastestCurve } from '@quorate/host/curve';
import { counted, type OutputOptions, print } from '../../terminal/output.js';
import { type ConfigurationOptions, configurationOf } from './configuration.js';
import { readLookupFile } from './lookup-file.js';

interface ClaimOptions extends OutputOptions, ConfigurationOptions {
  name: string;
  vrfKey: Hex;
  epoch: number;
  root: Hex;
}

export async function lookup(file: string, options: ClaimOptions): Promise<void> {
  const view = viewOf(options);
  const proof = decodeLookupProof(await readLookupFile(file));
  await useFastestCurve();
  const entry = verifyLookup(view, utf8ToBytes(options.name), proof);
  print(options, { valid: true, name: options.name, ...jsonOf(entry) }, [
    `Valid: at epoch ${view.epoch}, ${JSON.stringify(options.name)} is at ${describe(entry)}`,
  ]);
}

export async function history(file: string, options: ClaimOptions & HistoryOptions): Promise<void> {
  const view = viewOf(options);
  const proof = decodeHistoryProof(await readLookupFile(file));
  await useFastestCurve();
  const entries = verifyHistory(view, utf8ToBytes(options.name), proof, options);
  const versions = entries.map((entry) => ({ ...jsonOf(entry), pruned: entry.pruned }));
  const total = counted(entries[0]?.version ?? 0, 'version');
  print(options, { valid: true, name: options.name, versions }, [
    `Valid: at epoch ${view.epoch}, ${JSON.stringify(options.name)} has had ${total}. Newest first:`,
    ...entries.map((entry) => `  ${entry.pruned ? describePruned(entry) : describe(entry)}`),
  ]);
}

function viewOf(options: ClaimOptions): DirectoryView {
  const { vrfKey, epoch, root } = options;
  return {
    configuration: configurationOf(options),
    vrfKey: fromHex(vrfKey),
    epoch,
    root: fromHex(root),
  };
}

function jsonOf({ version, epoch, value }: NameVersion): object {
  return { version, epoch, value: toHex(value), text: textOf(value) };
}

function describe({ version, epoch, value }: NameVersion): string {
  const text = textOf(value);
  const shown = text === undefined ? toHex(value) : JSON.stringify(text);
  return `version ${version}, published at epoch ${epoch}: ${shown}`;
}

function describePruned({ version, epoch }: HistoryEntry): string {
  const dated = version === 1 ? 'said to be published' : 'published';
  return `version ${version}, ${dated} at epoch ${epoch}: pruned`;
}

/** The directory chooses values, so only those that cannot steer a terminal count as text. */
function textOf(value: Uint8Array): string | undefined {
  const text = Buffer.from(value).toString();
  return isUtf8(value) && !/\p{C}/u.test(text) ? text : undefined;
}
