// An operator's view of their own node: the document behind its `/status`, read with its own key.
import { QuorateError } from '@quorate/core';
import { readPublicKey } from '@quorate/host/identity';
import { awaitsQuorum, liveReader, pathsIn } from '@quorate/node/folder';
import { describeIssue } from '@quorate/protocol';
import { z } from 'zod';
import { passphraseOf } from '../flags/passphrase.js';
import type { QuorumOptions } from '../flags/shared.js';
import { usage } from '../flags/values.js';
import { concernSchema, describeConcern, readStatus } from '../quorum/concerns.js';
import { witnessRows, witnessSummarySchema } from '../quorum/witness.js';
import { exitCodes } from '../terminal/exit.js';
import { counted, print, table } from '../terminal/output.js';

/** The fields that are shown. The others pass through to `--json`. */
const statusSchema = z.looseObject({
  member: z.string().nullable(),
  concerns: z.array(concernSchema),
  quorum: z.string(),
  publicKey: z.string().nullable(),
  scheme: z.string(),
  generation: z.int(),
  rules: z.int(),
  threshold: z.int(),
  faultsToSpare: z.int(),
  height: z.int(),
  members: z.array(
    z.looseObject({
      name: z.string(),
      url: z.string(),
      reachable: z.boolean(),
      canSign: z.boolean(),
      height: z.int().nullable(),
      version: z.int().nullable(),
    }),
  ),
  namespaces: z.array(
    z.looseObject({
      name: z.string(),
      disabled: z.boolean(),
      epoch: z.number(),
      lagEpochs: z.number(),
    }),
  ),
  witness: witnessSummarySchema.nullish(),
});
type Status = z.infer<typeof statusSchema>;

async function askNode(dir: string, options: QuorumOptions): Promise<Status> {
  if (await awaitsQuorum(dir)) {
    const message = `${dir} belongs to no quorum yet, and a node that runs in it only waits. Run "quorate join --dir ${dir} --quorum FILE".`;
    throw new QuorateError('no-quorum', message);
  }
  const reader = await liveReader(dir, await passphraseOf(options));
  const timeoutMs = options.timeout && Math.ceil(options.timeout * 1000);
  const json = await readStatus(reader, timeoutMs).catch((error: unknown) => {
    if (!(error instanceof QuorateError) || error.code === 'version-unsupported') throw error;
    const message = `The node is not running, or does not answer. ${error.message} If it is stopped, start it with "quorate node --dir ${dir}".`;
    throw new QuorateError('unreachable', message);
  });
  if (json === undefined) {
    const message = `The node in ${dir} is running, but as release 0.1, which cannot tell this command its health. Restart it with this release, or ask /healthz on its HTTP port.`;
    throw new QuorateError('version-unsupported', message);
  }
  const status = statusSchema.safeParse(json);
  if (status.success) return status.data;
  const message = `The node in ${dir} is running, but this Quorate cannot read its status (${describeIssue(status.error)}). Use the release that the node runs.`;
  throw new QuorateError('version-unsupported', message);
}

/** A ledger that is being fetched again may not have reached the member's enrollment yet. */
function isNewcomer({ member, concerns }: Status): boolean {
  return member === null && !concerns.some(({ code }) => code === 'ledger-incomplete');
}

function healthOf(status: Status): { words: string; code: number } {
  const { concerns, faultsToSpare } = status;
  if (isNewcomer(status)) {
    const words = 'not a member: it waits until the admins run "quorate member add" with its card';
    return { words, code: exitCodes.refused };
  }
  if (faultsToSpare < 0)
    return { words: 'unhealthy, and without a quorum', code: exitCodes.unreachable };
  if (concerns.some(({ severity }) => severity === 'problem')) {
    return { words: 'unhealthy', code: exitCodes.refused };
  }
  const words = `healthy; the quorum can bear ${counted(faultsToSpare, 'more fault')}`;
  return { words, code: exitCodes.done };
}

function memberTable({ member: self, members }: Status): string[] {
  return table([
    ['MEMBER', 'STATE', 'HEIGHT', 'URL', 'VERSION', ''],
    ...members.map(({ name, reachable, canSign, height, url, version }) => [
      name,
      reachable ? `up${canSign ? '' : ', cannot sign'}` : 'unreachable',
      height ?? '-',
      url,
      version ?? '-',
      name === self ? '(this node)' : '',
    ]),
  ]);
}

function namespaceTable({ namespaces }: Status): string[] {
  if (namespaces.length === 0) return ['No namespaces yet.'];
  return table([
    ['NAMESPACE', 'STATE', 'EPOCH', 'BEHIND SOURCE'],
    ...namespaces.map(({ name, disabled, epoch, lagEpochs }) => [
      name,
      disabled ? 'disabled' : 'enabled',
      epoch,
      lagEpochs > 0 ? counted(lagEpochs, 'epoch') : '-',
    ]),
  ]);
}

export async function nodeStatus(dir: string, options: QuorumOptions): Promise<void> {
  if (options.via)
    throw usage("--via is for an admin's folder. A node's folder asks its own node.");
  const status = await askNode(dir, options);
  const { member, quorum, publicKey, generation, members, threshold, concerns } = status;
  const identityKey = await readPublicKey(pathsIn(dir).identity);
  const { words, code } = healthOf(status);
  print(options, { healthy: code === exitCodes.done, identityKey, ...status }, [
    ...table([
      ['Node', `${member ?? 'not in the roster'}, with the identity key ${identityKey}`],
      ['Health', words],
      ['Quorum', quorum],
      ['Public key', publicKey ?? 'none yet; the admins must run "quorate setup-key"'],
      ['Scheme', status.scheme],
      ['Generation', `${generation}: ${members.length} members, threshold ${threshold}`],
      ['Rules', `version ${status.rules}`],
      ['Ledger', `height ${status.height}`],
      ...witnessRows(status.witness),
    ]),
    '',
    ...memberTable(status),
    '',
    ...namespaceTable(status),
    ...(concerns.length > 0 ? ['', ...concerns.map(describeConcern)] : []),
  ]);
  process.exitCode = code;
}
