import { logKindOf } from '@quorate/core';
import { folderKindOf, overridesInUse } from '@quorate/host/identity';
import {
  type Card,
  type Namespace,
  newestVersion,
  objectionToUpgrade,
  rulesVersionOf,
} from '@quorate/protocol';
import type { QuorumOptions } from '../flags/shared.js';
import { describeConcerns, selfReportOf } from '../quorum/concerns.js';
import { type Connection, connected, flagMissingQuorum } from '../quorum/connection.js';
import { describeStrength, strengthOf } from '../quorum/describe.js';
import { describeOverride } from '../quorum/terms.js';
import { witnessIfKnown, witnessRows } from '../quorum/witness.js';
import { counted, print, table } from '../terminal/output.js';

interface MemberStatus extends Card {
  reachable: boolean;
  height: number | null;
  version: number | null;
  /** Left out of the last dealing, so without a shard. */
  absent: boolean;
}

function membersOf({ lineage: { roster }, report }: Connection): MemberStatus[] {
  return roster.members.map((card) => {
    const {
      reachable = false,
      height = null,
      version = null,
    } = report.members.find(({ name }) => name === card.name) ?? {};
    return { ...card, reachable, height, version, absent: roster.absent.includes(card.name) };
  });
}

function memberTable(members: MemberStatus[]): string[] {
  return table([
    ['MEMBER', 'STATE', 'HEIGHT', 'URL', 'READ API', 'VERSION'],
    ...members.map(({ name, reachable, absent, height, url, httpUrl, version }) => [
      name,
      (reachable ? 'up' : 'unreachable') + (absent ? ', no shard' : ''),
      height ?? '-',
      url,
      httpUrl ?? '-',
      version ?? '-',
    ]),
  ]);
}

function describeRules(rules: number, members: MemberStatus[]): string {
  const canRaise =
    rules < newestVersion &&
    !objectionToUpgrade({ type: 'upgrade', rules: newestVersion }, members);
  const hint = `; every member knows version ${newestVersion}, so you can run "quorate upgrade"`;
  return `version ${rules}${canRaise ? hint : ''}`;
}

export function namespaceTable(namespaces: Namespace[]): string[] {
  if (namespaces.length === 0) return ['No namespaces yet. Add one with "quorate namespace add".'];
  return table([
    ['NAMESPACE', 'STATE', 'EPOCH', 'ROOT', 'LOG'],
    ...namespaces.map(({ name, disabled, latest, log }) => [
      name,
      disabled ? 'disabled' : 'enabled',
      latest.epoch,
      `${latest.digest.slice(0, 16)}…`,
      logKindOf(log).description,
    ]),
  ]);
}

export async function status(options: QuorumOptions): Promise<void> {
  const kind = await folderKindOf(options.admin);
  if (options.dir === undefined && kind !== 'node' && kind !== 'backup')
    return quorumStatus(options);
  // Loaded only now, since it brings the store's native code with it.
  return (await import('./node-status.js')).nodeStatus(options.admin, options);
}

function quorumStatus(options: QuorumOptions): Promise<void> {
  return connected(options, async (connection) => {
    const { identity, lineage, report, via } = connection;
    const { key, scheme, generation, admins } = lineage.roster;
    const { threshold, faultsTolerated } = strengthOf(lineage.roster);
    const members = await Promise.all(
      membersOf(connection).map(async (member) => {
        // Asked directly, since a member of the first release cannot tell the others' versions.
        const { version = member.version, concerns = null } =
          (await selfReportOf(identity, member)) ?? {};
        return { ...member, version, concerns };
      }),
    );
    const rules = rulesVersionOf(report);
    const witness = (await witnessIfKnown(connection)) ?? null;
    const concernLines = describeConcerns(members);
    const data = {
      id: lineage.quorum,
      publicKey: key?.publicKey ?? null,
      scheme,
      generation,
      rules,
      threshold,
      faultsTolerated,
      hasQuorum: report.current,
      height: report.height,
      via: via.name,
      members,
      admins,
      namespaces: report.namespaces,
      witness,
      pendingChanges: report.ceremonies,
    };
    print(options, data, [
      ...table([
        ['Public key', key?.publicKey ?? 'none yet; run "quorate setup-key"'],
        ['Scheme', scheme],
        ['Generation', `${generation}: ${describeStrength(lineage.roster)}`],
        ['Rules', describeRules(rules, members)],
        ['Admins', `${admins.needed} of ${admins.keys.length} must approve a change`],
        ['Ledger', `height ${report.height}, as ${via.name} has it`],
        ...witnessRows(witness),
        ...report.ceremonies.map(({ coordinator, height }) => [
          'Changing',
          `${coordinator} leads a change begun at height ${height}`,
        ]),
      ]),
      '',
      ...memberTable(members),
      ...overridesInUse(identity.addressOverrides, members).map(describeOverride),
      '',
      ...namespaceTable(report.namespaces),
      ...(concernLines.length > 0 ? ['', ...concernLines] : []),
    ]);
    flagMissingQuorum(connection);
  });
}

export function listMembers(options: QuorumOptions): Promise<void> {
  return connected(options, (connection) => {
    const { roster } = connection.lineage;
    const members = membersOf(connection);
    const heading = `Generation ${roster.generation}: ${describeStrength(roster)}.`;
    print(options, members, [heading, ...memberTable(members)]);
    flagMissingQuorum(connection);
  });
}

export function listAdmins(options: QuorumOptions): Promise<void> {
  return connected(options, (connection) => {
    const { admins } = connection.lineage.roster;
    const ownKey = connection.identity.signer.publicKey;
    print(options, admins, [
      `A change needs ${admins.needed} of ${counted(admins.keys.length, 'admin')}:`,
      ...admins.keys.map((key) => (key === ownKey ? `${key}  (you)` : key)),
    ]);
    flagMissingQuorum(connection);
  });
}
