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
  checkIsForOperators,
  describeIssue,
  memberWithKey,
  newestVersion,
  objectionToUpgrade,
  type Panel,
  panelFor,
  type Receipt,
  type Roster,
  type Upgrade,
  upgradeIn,
  versionNeededFor,
} from '@quorate/protocol';
import type { ChangeOptions } from '../flags/shared.js';
import { usage } from '../flags/values.js';
import { type OutputOptions, print, say, warn, withProgress } from '../terminal/output.js';
import { selfReportOf } from './concerns.js';
import { type Connection, connected } from './connection.js';
import { describeAction, strengthOf } from './describe.js';
import { extraValidityMs } from './ledger-date.js';
import { warnOfPinnedKey } from './witness.js';

/** Short, so that a member cannot revive a failed change long after; long enough for clocks that differ. */
const directChangeSlackMs = 5 * 60_000;

export const changeFormat: Format<ChangeRequest> = {
  name: 'quorate-change',
  version: newestVersion,
  versionOf: versionNeededFor,
  title: 'change file',
  schema: changeRequestSchema,
};

/** The flag with which one of the panel names their folder. */
export function folderFlagOf({ role }: Panel): string {
  return role === 'operator' ? '--dir NODE' : '--admin DIR';
}

/** A change that is written with a member's own key is for the operators to approve. */
export function writeChange(
  { identity, lineage }: KeyFolder,
  action: Change['action'],
  validMs: number,
): ChangeRequest {
  const isOperator = memberWithKey(lineage.roster, identity.signer.publicKey) !== undefined;
  const parsed = changeSchema.safeParse({
    quorum: lineage.quorum,
    generation: lineage.roster.generation,
    expiresAt: Date.now() + Math.ceil(validMs),
    nonce: randomBytes(16).toString('hex'),
    ...(isOperator && { approvers: 'operators' }),
    action,
  });
  if (!parsed.success) throw usage(`The change is not valid: ${describeIssue(parsed.error)}.`);
  return approve(identity.signer, { type: 'change', change: parsed.data, approvals: [] });
}

/** The members check this too, but one of the first release could not even be asked. */
async function checkMembersKnow(
  { identity, lineage, report }: Connection,
  upgrade: Upgrade,
): Promise<void> {
  const members = await Promise.all(
    lineage.roster.members.map(async (member) => {
      const { name } = member;
      const reported = report.members.find((one) => one.name === name)?.version ?? null;
      return { name, version: (await selfReportOf(identity, member))?.version ?? reported };
    }),
  );
  const objection = objectionToUpgrade(upgrade, members);
  if (objection) throw objection;
}

export async function sendChange(connection: Connection, request: ChangeRequest): Promise<Receipt> {
  const upgrade = upgradeIn(request);
  if (upgrade) await checkMembersKnow(connection, upgrade);
  return withProgress(() => 'Waiting for the quorum', connection.client.submit(request));
}

export function printApplied(
  options: OutputOptions,
  { lineage }: Connection,
  receipt: Receipt,
  before: Roster,
  facts: object = {},
): void {
  const { request, height } = receipt.decision.entry;
  const { faults } = receipt;
  for (const { message } of faults) warn(message);
  if (request.type !== 'install') {
    const isAdd = request.type === 'change' && request.change.action.type === 'namespace-add';
    const attestation = isAdd ? attestationFrom(receipt, lineage) : undefined;
    const rules = upgradeIn(request)?.rules;
    print(options, { height, attestation, rules, faults, ...facts }, [
      `Done, at height ${height}.`,
    ]);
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

/** Said now, before the file has gone round the other operators. */
function checkOperatorsChange(
  { out }: ChangeOptions,
  connection: Connection,
  change: Change,
): void {
  const { lineage, report } = connection;
  checkIsForOperators({ roster: lineage.roster, rules: report.rules }, change);
  if (out) return;
  const { needed } = panelFor(lineage.roster, change);
  throw usage(`${needed} operators must approve this change, so write it to a file with --out.`);
}

/** `facts` are added to the result as JSON. */
export async function enact(
  options: ChangeOptions,
  connection: Connection,
  action: Change['action'],
  facts: object = {},
): Promise<void> {
  const { roster } = connection.lineage;
  const validMs = options.out
    ? options.validHours * 3_600_000
    : (options.timeout ?? 600) * 1000 + directChangeSlackMs;
  const extraMs = await extraValidityMs(connection, action);
  const request = writeChange(connection, action, validMs + extraMs);
  const panel = panelFor(roster, request.change);
  if (panel.role === 'operator') checkOperatorsChange(options, connection, request.change);
  const description = describeAction(action, roster);
  if (!options.json) say(...description);
  await warnOfPinnedKey(connection, action);
  if (!options.out) {
    printApplied(options, connection, await sendChange(connection, request), roster, facts);
    return;
  }
  await writeVersioned(options.out, changeFormat, request);
  print(options, { file: options.out, id: changeIdOf(request.change), description, ...facts }, [
    `Wrote ${options.out}, with your approval; it needs ${panel.needed}. Nothing was sent.`,
    `Other ${panel.role}s run "quorate change approve ${options.out} ${folderFlagOf(panel)}", then any runs "quorate change send" in the same way.`,
  ]);
}

export function makeChange(
  options: ChangeOptions,
  actionFor: (connection: Connection) => Change['action'] | Promise<Change['action']>,
): Promise<void> {
  return connected(options, async (connection) =>
    enact(options, connection, await actionFor(connection)),
  );
}
