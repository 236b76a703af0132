import { QuorateError } from '@quorate/core';
import { measureJson } from '@quorate/core/json-bounds';
import { z } from 'zod';
import { describeIssue } from '../fields.js';
import { limits } from '../limits.js';
import { newestVersion } from '../versions.js';
import type { Message } from './messages.js';
import { inVersion1 } from './version-1.js';

const envelopeSchema = z.object({ version: z.int(), body: z.unknown() });

export function encodeFrame(body: object): string {
  return JSON.stringify({ version: newestVersion, body });
}

/** For a connection that agreed on `version`. Undefined if that version cannot say it. */
export function encodeFrameIn(version: number, body: object): string | undefined {
  if (version > 1) return encodeFrame(body);
  const older = inVersion1(body as Message);
  return older && JSON.stringify({ version, body: older });
}

/**
 * `onMeasured` learns how many values there are to parse, so that the sender can be charged.
 *
 * @throws QuorateError `message-malformed` or `version-unsupported`.
 */
export function decodeFrame<T>(
  schema: z.ZodType<T>,
  text: string,
  onMeasured?: (values: number) => void,
): T {
  const { values, excess } = measureJson(text, limits.messageJson);
  if (excess) throw new QuorateError('message-malformed', `The message ${excess}.`);
  onMeasured?.(values);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    // The parser's own message quotes the text, which may hold a shard.
    throw new QuorateError('message-malformed', 'The message is not JSON.');
  }
  const { version, body } = parseMessage(envelopeSchema, json);
  if (version < 1 || version > newestVersion) {
    throw new QuorateError(
      'version-unsupported',
      `The other side speaks protocol version ${version}, and this one ${newestVersion}. Upgrade the older Quorate.`,
    );
  }
  return parseMessage(schema, body);
}

function parseMessage<T>(schema: z.ZodType<T>, json: unknown): T {
  const parsed = schema.safeParse(json);
  if (parsed.success) return parsed.data;
  throw new QuorateError('message-malformed', `Malformed message: ${describeIssue(parsed.error)}.`);
}
