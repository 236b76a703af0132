// A node's own card, and the listening addresses that were derived from it.
import { stat } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { QuorateError } from '@quorate/core';
import { parseJson, readTextFile, replaceFile } from '@quorate/host/files';
import { type Identity, readCard, readPublicKey, writeCard } from '@quorate/host/identity';
import type { Card } from '@quorate/protocol';
import { type Config, type Endpoint, listenerFor, readConfig } from './config.js';
import { pathsIn } from './layout.js';

type Listeners = Pick<Config, 'listen' | 'http'>;

export interface Reissued extends Listeners {
  /** Whether `config.json` changed, which a running node notices only at its next start. */
  listenersChanged: boolean;
  /** The fields that do not follow from the card, and were left as they are. */
  kept: (keyof Listeners)[];
}

export function listenersFor({ url, httpUrl }: Pick<Card, 'url' | 'httpUrl'>): Listeners {
  return { listen: listenerFor(url), http: httpUrl === null ? null : listenerFor(httpUrl) };
}

/** Undefined if the card is lost, edited or another node's. */
export async function readOwnCard(dir: string): Promise<Card | undefined> {
  const paths = pathsIn(dir);
  const card = await readCard(paths.card).catch((error: unknown) => {
    if (error instanceof QuorateError && error.code !== 'version-unsupported') return undefined;
    throw error;
  });
  return card?.identityKey === (await readPublicKey(paths.identity)) ? card : undefined;
}

/** Not by way of the schema, which would add its defaults to the operator's file. */
async function rewriteListeners(path: string, listeners: Listeners): Promise<void> {
  const written = parseJson(await readTextFile(path), path) as object;
  const text = `${JSON.stringify({ ...written, ...listeners }, null, 2)}\n`;
  await replaceFile(path, text, (await stat(path)).mode & 0o777);
}

/** The card is written last, so that after a crash the same command does the same again. */
export async function reissueCard(
  dir: string,
  identity: Identity,
  before: Card | undefined,
  card: Card,
): Promise<Reissued> {
  const paths = pathsIn(dir);
  const { listen, http } = await readConfig(paths.config);
  const [derived, wanted] = [before && listenersFor(before), listenersFor(card)];
  const follow = <T extends Endpoint | null>(now: T, was: T | undefined, next: T): T =>
    now === null || isDeepStrictEqual(now, was) ? next : now;
  const keepsHttp = before?.httpUrl === card.httpUrl;
  const listeners = {
    listen: follow(listen, derived?.listen, wanted.listen),
    http: keepsHttp ? http : follow(http, derived?.http, wanted.http),
  };
  if (
    listeners.http?.port === listeners.listen.port &&
    listeners.http.host === listeners.listen.host
  ) {
    const message = `The node would listen twice on port ${listeners.listen.port}. Choose another port, or change ${paths.config}.`;
    throw new QuorateError('usage', message);
  }
  const listenersChanged = !isDeepStrictEqual(listeners, { listen, http });
  if (listenersChanged) await rewriteListeners(paths.config, listeners);
  await writeCard(paths.card, card, identity.signer);
  const kept = (['listen', 'http'] as const).filter(
    (name) => !isDeepStrictEqual(listeners[name], wanted[name]),
  );
  return { ...listeners, listenersChanged, kept };
}
