import { type Hex, QuorateError } from '@quorate/core';
import type { AkdConfiguration } from '@quorate/core/akd';
import { z } from 'zod';
import { damaged, type Reader, type Row } from '../database/database.js';
import { getJson, jsonBytes } from '../database/rows.js';

/** A store gets version 2 with the first thing that release 0.1 would mishandle. */
export const newestFormat = 2;
const headerKey = 'format';

const versionSchema = z.object({ version: z.int() });

export const configurationSchema = z.discriminatedUnion('name', [
  z.strictObject({ name: z.literal('whatsapp_v1') }),
  z.strictObject({ name: z.literal('experimental'), domainLabel: z.string() }),
]);

const headerSchema = z.object({
  version: z.int().min(1),
  configuration: configurationSchema,
  vrfKey: z.string(),
  epoch: z.int().nonnegative(),
});

/** What a store is, and how far it has come. */
export interface Header {
  version: number;
  configuration: AkdConfiguration;
  vrfKey: Hex;
  epoch: number;
}

export function headerRow(header: Header): Row {
  return [headerKey, jsonBytes(header)];
}

export async function readHeader(reader: Reader): Promise<Header> {
  const stored = await getJson(reader, headerKey);
  const version = versionSchema.safeParse(stored).data?.version ?? 0;
  if (version > newestFormat) {
    throw new QuorateError(
      'version-unsupported',
      `The directory's store has format version ${version}, and this Quorate reads up to version ${newestFormat}. Upgrade Quorate.`,
    );
  }
  const header = headerSchema.safeParse(stored).data;
  if (header) return header;
  throw damaged(reader.location, `its value "${headerKey}" is missing or malformed`);
}
