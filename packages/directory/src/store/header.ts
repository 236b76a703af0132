import { type Hex, QuorateError } from '@quorate/core';
import type { AkdConfiguration } from '@quorate/core/akd';
import { z } from 'zod';
import { type Database, jsonBytes, type Write } from './database.js';

const formatVersion = 1;
const headerKey = 'format';

const versionSchema = z.object({ version: z.int() });

export const configurationSchema = z.discriminatedUnion('name', [
  z.strictObject({ name: z.literal('whatsapp_v1') }),
  z.strictObject({ name: z.literal('experimental'), domainLabel: z.string() }),
]);

const headerSchema = z.object({
  configuration: configurationSchema,
  vrfKey: z.string(),
  epoch: z.int().nonnegative(),
});

/** What a store is, and how far it has come. */
export interface Header {
  configuration: AkdConfiguration;
  vrfKey: Hex;
  epoch: number;
}

export function headerWrite(header: Header): Write {
  return [headerKey, jsonBytes({ version: formatVersion, ...header })];
}

export function readHeader(database: Database): Header {
  const stored = database.getJson(headerKey);
  const version = versionSchema.safeParse(stored).data?.version;
  if (version !== undefined && version !== formatVersion) {
    throw new QuorateError(
      'version-unsupported',
      `The directory's store has format version ${version}, and this Quorate reads version ${formatVersion}. Upgrade Quorate.`,
    );
  }
  const header = headerSchema.safeParse(stored).data;
  if (header && version !== undefined) return header;
  throw database.damaged(`its value "${headerKey}" is missing or malformed`);
}
