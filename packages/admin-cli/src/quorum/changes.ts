// The one path that every admin change takes: write it, approve it, then send it or save it.
import { randomBytes } from 'node:crypto';
import { attestationFrom } from '@quorate/client';
import { type Format, writeVersioned } from '@quorate/host/formats';
import type { KeyFolder } from '@quorate/host/identity';
import {
  approve,
  type Change,
  type ChangeRequest,
  changeIdOf,
  changeRequestSchema,
  changeSchema,
  describeIssue,
  type Receipt,
  type Roster,
} from '@quorate/protocol';
import type { ChangeOptions } from '../flags/shared.js';
import { usage } from '../flags/values.js';
import { type OutputOptions, print, say, warn, withProgress } from '../terminal/output.js';
import { type Connection, connected } from './connection.js';
import { describeAction, strengthOf } from './describe.js';

/** Short, so that a member cannot revive a failed change long after; long enough for clocks that differ. */
const directChangeSlackMs = 5 * 60_000;

export const changeFormat: Format<ChangeRequest> = {
  name: 'quorate-change',
  version: 1,
  title: 'change file',
  schema: changeRequestSchema,
};

export function writeChange(
  { identity, lineage }: KeyFolder,
  action: Change['action'],
  validMs: number,
): ChangeRequest {
  const parsed = changeSchema.safeParse({
    quorum: lineage.quorum,
    generation: lineage.roster.generation,
    expiresAt: Date.now() + Math.ceil(validMs),
    nonce: randomBytes(16).toString('hex'),
    action,
  });
  if (!parsed.success) throw usage(`The change is not valid: ${describeIssue(parsed.error)}.`);
  return approve(identity.signer, { type: 'change', change: parsed.data, approvals: [] });
}

export function sendChange({ client }: Connection, request: ChangeRequest): Promise<Receipt> {
  return withProgress(() => 'Waiting for the quorum', client.submit(request));
}

export function printApplied(
  options: OutputOptions,
  { lineage }: Connection,
  receipt: Receipt,
  before: Roster,
): void {
  const { request, height } = receipt.decision.entry;
  const { faults } = receipt;
  for (const { message } of faults) warn(message);
  if (request.type !== 'install') {
    const isAdd = request.type === 'change' && request.change.action.type === 'namespace-add';
    const attestation = isAdd ? attestationFrom(receipt, lineage) : undefined;
    print(options, { height, attestation, faults }, [`Done, at height ${height}.`]);
    return;
  }
  const { generation, key, scheme, members } = request.roster;
  const publicKey = key?.publicKey;
  const data = {
    height,
    generation,
    publicKey,
    scheme,
    members: members.map(({ name }) => name),
    before: strengthOf(before),
    after: strengthOf(request.roster),
    faults,
  };
  const keyNote = publicKey === before.key?.publicKey ? 'unchanged' : 'new';
  print(options, data, [`Done: generation ${generation}. Public key (${keyNote}): ${publicKey}`]);
}

export function makeChange(
  options: ChangeOptions,
  actionFor: (connection: Connection) => Change['action'],
): Promise<void> {
  return connected(options, async (connection) => {
    const { roster } = connection.lineage;
    const action = actionFor(connection);
    const validMs = options.out
      ? options.validHours * 3_600_000
      : (options.timeout ?? 600) * 1000 + directChangeSlackMs;
    const request = writeChange(connection, action, validMs);
    const description = describeAction(action, roster);
    if (!options.json) say(...description);
    if (!options.out) {
      printApplied(options, connection, await sendChange(connection, request), roster);
      return;
    }
    await writeVersioned(options.out, changeFormat, request);
    print(options, { file: options.out, id: changeIdOf(request.change), description }, [
      `Wrote ${options.out}, with your approval; it needs ${roster.admins.needed}. Nothing was sent.`,
      `Other admins run "quorate change approve ${options.out}", then any runs "quorate change send ${options.out}".`,
    ]);
  });
}
