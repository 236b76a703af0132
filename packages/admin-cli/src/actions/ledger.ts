import { setTimeout as sleep } from 'node:timers/promises';
import { NewerRules, verifyLedger } from '@quorate/client/ledger';
import { folderTarget, Mirror, type MirrorTarget, s3Target } from '@quorate/client/mirror';
import { type ErrorCode, QuorateError } from '@quorate/core';
import { parseUrl } from '@quorate/core/url';
import { usage } from '../flags/values.js';
import { type OriginOptions, trustedLineage, withOrigin } from '../quorum/origin.js';
import { counted, print, warn, withProgress } from '../terminal/output.js';

const followMs = 2000;
const passingCodes: ErrorCode[] = ['unreachable', 'no-quorum', 'busy', 'proof-unavailable'];

interface MirrorOptions extends OriginOptions {
  to: string;
  follow?: boolean;
  endpoint?: string;
  region: string;
}

export function verifyLedgerAt(options: OriginOptions): Promise<void> {
  return withOrigin(options, async (reader) => {
    let checked = 0;
    const verifying = verifyLedger(reader, await trustedLineage(options), (entries) => {
      checked = entries;
    });
    const { ledger, replayedFrom } = await withProgress(
      () => `${checked} entries checked`,
      verifying,
    );
    const { height, head, timestamp, roster, namespaces } = ledger;
    const { generation } = roster;
    const pruned = replayedFrom > 1;
    print(options, { valid: true, height, head, timestamp, generation, replayedFrom, pruned }, [
      `Valid up to height ${height}: generation ${generation}, ${counted(namespaces.length, 'namespace')}.`,
      `The last entry is from ${new Date(timestamp).toISOString()}, and has the hash ${head}.`,
      pruned
        ? `Every entry from the snapshot at height ${replayedFrom} on was replayed. Older checkpoint or snapshot entries were dropped, and any that remain after the first gap were not checked. All entries of other kinds are there, and were checked.`
        : 'Every entry from height 1 on was replayed.',
    ]);
  });
}

function targetOf({ to, endpoint, region }: MirrorOptions): MirrorTarget {
  if (!to.includes('://')) return folderTarget(to);
  if (!/^s3:\/\/[\w.-]+(\/[\w./-]*)?$/.test(to))
    throw usage(`--to must be a folder or s3://BUCKET/PREFIX, not "${to}".`);
  if (endpoint !== undefined && !(/^https?:\/\/./.test(endpoint) && parseUrl(endpoint)))
    throw usage('--endpoint must be an http or https URL.');
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = process.env;
  if (!accessKeyId || !secretAccessKey)
    throw usage('Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY to write to S3.');
  if (/^s3:\/\/[^/]+\/+[^/]/.test(to)) {
    warn(
      `The plexi client reads only from the root of a host, and ${to} has a prefix. Serve the prefix as the root of a CDN, or leave it out.`,
    );
  }
  const sessionToken = process.env.AWS_SESSION_TOKEN;
  return s3Target({ url: to, endpoint, region, accessKeyId, secretAccessKey, sessionToken });
}

export async function mirror(options: MirrorOptions): Promise<void> {
  const target = targetOf(options);
  const lineage = await trustedLineage(options);
  let opened: Mirror | undefined;
  let reported: number | undefined;
  const update = async (): Promise<void> => {
    const copy = opened ?? (await Mirror.open(target, lineage));
    opened = copy;
    const updating = withOrigin(options, (reader) => copy.update(reader));
    await withProgress(() => `Mirrored up to height ${copy.height}`, updating);
    const { height } = copy;
    if (height !== reported) print(options, { height }, [`${options.to} is at height ${height}.`]);
    reported = height;
  };
  if (!options.follow) return update();

  // It can be stopped at any moment, since the next run goes on from its progress file.
  let trouble: string | undefined;
  for (;;) {
    const failure = await update().catch((error: unknown) => {
      if (!(error instanceof QuorateError) || error instanceof NewerRules) throw error;
      // Until it has worked once, a refusal is more likely a wrong setting, which no wait mends.
      if (reported === undefined && !passingCodes.includes(error.code)) throw error;
      return error.message;
    });
    if (failure && failure !== trouble) warn(`${failure} Trying again.`);
    trouble = failure ?? undefined;
    await sleep(followMs);
  }
}
