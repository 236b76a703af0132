// A process that publishes many logs at once, each with its own key and connection. It is apart
// from the benchmark's, whose proxies would otherwise run late while receipts are checked.
import { Backlog, QuorumClient } from '@quorate/client';
import { readKeyFolder } from '@quorate/host/identity';
import { findBlobs } from '../../packages/admin-cli/src/log-kinds/akd/blobs.js';

export interface Publisher {
  name: string;
  keyFolder: string;
  via: string;
}

const [bucket = '', list = '[]'] = process.argv.slice(2);
const publishers: Publisher[] = JSON.parse(list);
const epochs = await findBlobs([bucket]);

const backlogs: Backlog[] = [];
for (const { name, keyFolder, via } of publishers) {
  const { identity, lineage } = await readKeyFolder(keyFolder);
  const client = new QuorumClient({ identity, lineage, via });
  const { report } = await client.connect();
  backlogs.push(new Backlog({ client, sender: identity.signer, report, name }, epochs));
}

// The benchmark slows the links, starts its clock, and answers.
process.send?.('connected');
await new Promise((resolve) => process.once('message', resolve));
const outcomes = await Promise.allSettled(
  backlogs.map(async (backlog) => {
    for await (const _receipt of backlog.receipts());
  }),
);
const failures = outcomes.flatMap((one) => (one.status === 'rejected' ? [one.reason] : []));
if (failures.length > 0)
  console.error(`${failures.length} logs failed, the first with ${failures[0]}`);
process.exit(failures.length > 0 ? 1 : 0);
