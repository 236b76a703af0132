import { resolve } from 'node:path';
import { createInterface } from 'node:readline/promises';
import { pathToFileURL } from 'node:url';
import { QuorateError } from '@quorate/core';
import { parseUrl } from '@quorate/core/url';
import { bucketAt, findNewest } from '@quorate/node/sources';
import { reasonOf } from '@quorate/node/text';
import type { NamespaceAdd } from '@quorate/protocol';
import { warn, withProgress } from './output.js';
import { usage } from './values.js';

const stallMs = 20_000;
const searchMs = 300_000;

/** Where Meta publishes its audit blobs. Both logs use `whatsapp_v1`. */
export const presetSources = {
  whatsapp: 'https://d4ttn6vhp3mg0.cloudfront.net/',
  messenger: 'https://d2e61astky5m6k.cloudfront.net/',
} as const;

/** A folder is named by its full path, since each member looks for it on its own machine. */
export function sourceUrlOf(text: string): string {
  if (!text.includes('://')) return pathToFileURL(resolve(text)).href;
  const url = parseUrl(text);
  if (!url || !['http:', 'https:', 'file:', 'tcp:', 'unix:'].includes(url.protocol)) {
    throw usage(`--source must be a folder or an http, https, tcp or unix URL, not "${text}".`);
  }
  if (['file:', 'unix:'].includes(url.protocol) && url.host) {
    throw usage(`That URL has three slashes: ${url.protocol}///PATH.`);
  }
  if (url.protocol === 'tcp:' && !url.port) throw usage('That URL needs a port: tcp://HOST:PORT.');
  if (url.username || url.password || url.search) {
    throw usage('--source is public, in the ledger, so it takes no credentials or query.');
  }
  return url.href;
}

async function isConfirmed(): Promise<boolean> {
  if (!process.stdin.isTTY) return false;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question('Pin it? [y/N] ').finally(() => terminal.close());
  return /^y(es)?$/i.test(answer.trim());
}

/** The root that everything later is checked from is taken on trust, so a person sees it first. */
export async function pinNewest(source: string, isAgreed: boolean): Promise<NamespaceAdd['root']> {
  const search = findNewest(bucketAt(source, stallMs), AbortSignal.timeout(searchMs));
  const { steps, isCertain } = await withProgress(
    () => 'Looking for the newest epoch',
    search,
  ).catch((error: unknown) => {
    throw new QuorateError('unreachable', `${source}: ${reasonOf(error)}.`);
  });
  const roots = [...new Set(steps.map(({ epoch, current }) => `${epoch}/${current}`))];
  const [step] = steps;
  if (!step) throw new QuorateError('not-found', `${source} holds no audit blob.`);
  if (roots.length > 1) {
    throw new QuorateError(
      'fork',
      `The newest epoch at ${source} has several roots. Choose with --root: ${roots.join(', ')}`,
    );
  }
  if (!isCertain) {
    warn(`${source} is too long to list whole, so epochs after a gap may have been missed.`);
  }
  process.stderr.write(
    `The newest epoch at ${source} is ${roots[0]}\nNothing up to it will be audited.\n`,
  );
  if (isAgreed || (await isConfirmed())) return { epoch: step.epoch, digest: step.current };
  throw usage(`Nothing was pinned. To pin it, give --root ${roots[0]}, or --yes.`);
}
