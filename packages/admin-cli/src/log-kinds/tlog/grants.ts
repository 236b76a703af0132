// From the keys and lists that an admin gives, to what a change names.
import { QuorateError } from '@quorate/core';
import { type ListedLog, parseLogList } from '@quorate/core/tlog';
import { parseUrl } from '@quorate/core/url';
import { discard, failureOf, request, textOf, withRetries } from '@quorate/host/network';
import { reasonOf } from '@quorate/host/system';
import { field, type Grant, jsonBytesOf, limits, witnessing } from '@quorate/protocol';
import { usage } from '../../flags/values.js';
import { inputName, readInput } from '../../terminal/input.js';
import { quoted } from '../../terminal/output.js';

const originSchema = field.plainText(limits.originLengthMax).min(1);

export function grantOf({ vkey, origin }: ListedLog): Grant {
  if (!originSchema.safeParse(origin).success) {
    const message = `An origin has 1 to ${limits.originLengthMax} characters and no control character, unlike ${quoted(origin.slice(0, 100))}.`;
    throw new QuorateError('entry-invalid', message);
  }
  return origin === witnessing.originOf({ vkey }) ? { vkey } : { vkey, origin };
}

/** The first of them, as many as one import may hold. */
export function grantsThatFit(grants: Grant[], revision: number): Grant[] {
  let bytes = jsonBytesOf({ type: 'witness-import', revision, logs: [] });
  const surplusAt = grants.findIndex((grant, index) => {
    bytes += jsonBytesOf(grant) + ','.length;
    return index >= limits.importLogsMax || bytes > limits.importBytesMax;
  });
  return surplusAt < 0 ? grants : grants.slice(0, surplusAt);
}

async function download(url: URL): Promise<string> {
  const answer = await request(url, { followsRedirects: true });
  if (answer.ok) return textOf(answer.body);
  discard(answer);
  throw failureOf(answer);
}

export async function readLogList(source: string): Promise<ListedLog[]> {
  if (!source.includes('://')) return parseLogList(await readInput(source), inputName(source));
  const url = parseUrl(source);
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.username || url.password) {
    throw usage('A list is a file, or an http or https URL without a user or password.');
  }
  const text = await withRetries(() => download(url)).catch((error: unknown) => {
    throw new QuorateError('unreachable', `${url}: ${reasonOf(error)}.`);
  });
  return parseLogList(text, source);
}
