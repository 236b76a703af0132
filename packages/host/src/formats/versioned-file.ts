// Every file that Quorate writes is JSON that names its format and version.
import { QuorateError } from '@quorate/core';
import { describeIssue } from '@quorate/protocol';
import { z } from 'zod';
import { describeDocument } from '../files/other-document.js';
import { parseJson, readTextFile } from '../files/text.js';
import { replaceFile } from '../files/writing.js';

export interface Format<T> {
  name: string;
  /** The newest that this build reads. */
  version: number;
  /** The oldest that can hold this content, so that older builds read all that they can. */
  versionOf?(body: T): number;
  /** What people call such a file. */
  title: string;
  schema: z.ZodType<T>;
  mode?: number;
}

const headerSchema = z.looseObject({ format: z.string(), version: z.int() });

/** The fields that hold keys and signatures, which people copy by hand. A vkey is base64. */
const hexField = /^(?!vkey)(\w*[kK]eys?|id|quorum|signature|digest|nonce)$/;

function tidyHex(value: unknown, field: string): unknown {
  if (Array.isArray(value)) return value.map((item) => tidyHex(item, field));
  if (typeof value === 'object' && value !== null) {
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, tidyHex(item, key)]),
    );
  }
  if (typeof value !== 'string' || !hexField.test(field)) return value;
  return value.replace(/\s/g, '').replace(/^0x/i, '').toLowerCase();
}

export function unreadable(path: string, title: string, reason: string): QuorateError {
  return new QuorateError('file-unreadable', `${path} is not a valid ${title}: ${reason}.`);
}

export async function readVersioned<T>(path: string, format: Format<T>): Promise<T> {
  return parseVersioned(parseJson(await readTextFile(path), path), path, format);
}

function headerFaultIn(json: unknown, name: string): string {
  if (Object(json).format === name) return 'its "version" must be a whole number, without quotes';
  const other = describeDocument(json);
  return other ? `it is ${other}` : `it must have "format": "${name}" and a version`;
}

export function parseVersioned<T>(json: unknown, path: string, format: Format<T>): T {
  const header = headerSchema.safeParse(json);
  if (!header.success || header.data.format !== format.name) {
    throw unreadable(path, format.title, headerFaultIn(json, format.name));
  }
  const { format: _format, version, ...body } = header.data;
  if (version < 1 || version > format.version) {
    throw new QuorateError(
      'version-unsupported',
      `${path} has format version ${version}, and this Quorate reads up to version ${format.version}. Upgrade Quorate.`,
    );
  }
  const parsed = format.schema.safeParse(tidyHex(body, ''));
  if (parsed.success) return parsed.data;
  // A misspelt field is best named, as long as it looks like a name and not like a secret.
  const [issue] = parsed.error.issues;
  const unknown = issue?.code === 'unrecognized_keys' ? issue.keys[0] : undefined;
  const suffix = unknown && /^[\w-]{1,30}$/.test(unknown) ? ` "${unknown}"` : '';
  throw unreadable(path, format.title, describeIssue(parsed.error) + suffix);
}

export function versionedJsonOf<T>(format: Format<T>, body: T): object {
  return { format: format.name, version: format.versionOf?.(body) ?? format.version, ...body };
}

export function versionedTextOf<T>(format: Format<T>, body: T): string {
  return `${JSON.stringify(versionedJsonOf(format, body), null, 2)}\n`;
}

export function writeVersioned<T>(path: string, format: Format<T>, body: T): Promise<void> {
  return replaceFile(path, versionedTextOf(format, body), format.mode);
}
