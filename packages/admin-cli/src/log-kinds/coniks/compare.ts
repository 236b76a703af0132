// Compares a CONIKS client's view with the quorum's, or with an auditor's.
import { type Reader, urlReader } from '@quorate/client/documents';
import type { ConiksAgreement } from '@quorate/core/coniks-client';
import { QuorateError } from '@quorate/core/errors';
import { parseUrl } from '@quorate/core/url';
import { parseJson, readText } from '@quorate/host/files';
import { usage } from '../../flags/values.js';
import { readDocument, readJsonInput, refuseOtherDocument } from '../../terminal/input.js';
import { counted, print } from '../../terminal/output.js';
import type { StateOptions } from './client.js';
import { withMessageIn } from './input.js';
import { readClient, withClient } from './state-file.js';

interface CompareOptions extends StateOptions {
  from?: string;
  attestation?: string;
  range?: string;
  key?: string;
  namespace?: string;
  info?: string;
  maxLag?: number;
}

/** Not verified yet. */
interface QuorumView {
  attestation: unknown;
  info?: unknown;
}

function epochIn(json: unknown): number | undefined {
  const { epoch } = (json ?? {}) as { epoch?: unknown };
  return Number.isSafeInteger(epoch) ? (epoch as number) : undefined;
}

/** Of a list, as `submit` prints, the newest that the client has reached covers the rest. */
async function viewInFile(file: string, epoch: number): Promise<QuorumView> {
  const listed = [await readJsonInput(file)].flat();
  const reached = listed.filter((item) => (epochIn(item) ?? 0) <= epoch);
  reached.sort((left, right) => (epochIn(right) ?? 0) - (epochIn(left) ?? 0));
  const attestation = reached[0] ?? listed[0];
  refuseOtherDocument(attestation, file, 'attestation');
  return { attestation };
}

async function fetchJson(reader: Reader, path: string): Promise<unknown> {
  const name = `${path} of ${reader.name}`;
  const stream = await reader.open(path);
  return stream && parseJson(await readText(stream, name), name);
}

/** A quorum that lacks the client's epoch may still show a fork at the last one it signed. */
async function viewAt(url: string, namespace: string, epoch: number): Promise<QuorumView> {
  if (!/^https?:\/\//i.test(url) || !parseUrl(url)) {
    throw usage(`--from must be an http or https URL, not "${url}".`);
  }
  const reader = urlReader(url);
  const get = (path: string): Promise<unknown> =>
    fetchJson(reader, `namespaces/${namespace}/${path}`);
  const getLastSigned = async (): Promise<unknown> => {
    const last = epochIn(await get('last-verified-epoch'));
    return last === undefined ? undefined : get(`audits/${last}`);
  };
  const attestation = (await get(`audits/${epoch}`)) ?? (await getLastSigned());
  if (attestation) return { attestation, info: await fetchJson(reader, 'info') };
  throw new QuorateError('not-found', `${url} has no attestation for "${namespace}".`);
}

async function withQuorum(source: string, options: CompareOptions): Promise<ConiksAgreement> {
  const { state, key, namespace, maxLag } = options;
  if (!key || !namespace) {
    throw usage(
      "Give the quorum's --key, and the --namespace under which it audits the directory.",
    );
  }
  const { epoch } = await readClient(state);
  const view = await (options.from ? viewAt(source, namespace, epoch) : viewInFile(source, epoch));
  const info = options.info ? await readDocument(options.info, 'info') : view.info;
  const quorum = { publicKey: key, namespace, info, lagEpochsMax: maxLag };
  return withClient(state, (client) => client.compareWithAttestation(view.attestation, quorum));
}

async function withAuditor({ state, range, maxLag }: CompareOptions): Promise<ConiksAgreement> {
  if (!range) throw usage('Give one of --from, --attestation and --range.');
  return withMessageIn(range, (response) =>
    withClient(state, (client) => client.compareWithRange(response, { lagEpochsMax: maxLag })),
  );
}

export async function compare(options: CompareOptions): Promise<void> {
  const source = options.from ?? options.attestation;
  const agreement = await (source ? withQuorum(source, options) : withAuditor(options));
  const { epoch, lagEpochs } = agreement;
  print(options, agreement, [
    `The client and the ${source ? 'quorum' : 'auditor'} agree up to epoch ${epoch}.`,
    ...(lagEpochs > 0 ? [`Not confirmed: the client's ${counted(lagEpochs, 'later epoch')}.`] : []),
  ]);
}
