import { newestVersion, rulesVersionOf } from '@quorate/protocol';
import type { ChangeOptions } from '../flags/shared.js';
import { enact } from '../quorum/changes.js';
import { connected } from '../quorum/connection.js';
import { print } from '../terminal/output.js';

export function upgrade(options: ChangeOptions): Promise<void> {
  return connected(options, async (connection) => {
    const { report } = connection;
    const rules = rulesVersionOf(report);
    if (rules < newestVersion) {
      await enact(options, connection, { type: 'upgrade', rules: newestVersion });
      return;
    }
    print(options, { height: report.height, rules, faults: [] }, [
      `The ledger's rules are version ${rules} already, and this Quorate knows none newer. Nothing changed.`,
    ]);
  });
}
