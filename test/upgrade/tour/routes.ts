// Every HTTP route of the released node and directory, with the refusals that they document.
import { expect } from 'vitest';
import type { Cluster } from '../../support/cluster.js';
import { post, type Reply, request } from '../http.js';
import { coniksKeys, eventually, founders, patiently, settled } from '../quorum.js';
import { hashing, keyOf, type ServedDirectory } from '../served-directory.js';
import type { Tour } from './tour.js';

const nodePaths = [
  '/',
  '/healthz',
  '/status',
  '/info',
  '/quorum',
  '/namespaces',
  '/namespaces/log',
  '/namespaces/log/last-verified-epoch',
  '/namespaces/log/audits/0',
  '/namespaces/log/audits/1',
  '/namespaces/log/audits',
  '/namespaces/log/audits?from=1&to=2',
  '/namespaces/log/commits/1',
  '/namespaces/people/commits/1',
  '/ledger/head',
  '/ledger/1',
  '/ledger/range',
  '/ledger/range?from=1&to=2',
  '/evidence',
];
const unknownNodePaths = ['/nothing', '/namespaces/nobody', '/namespaces/log/audits/99'];
const directoryPaths = [
  '/status',
  ...['user', 'nobody'].flatMap((name) => [
    `/keys?name=${name}`,
    `/akd/lookup?name=${name}`,
    `/akd/history?name=${name}`,
  ]),
  '/akd/history?name=user&mostRecent=1',
];

/** Text has no fields, so the names that a program looks for in it stand in. */
function withNamesAsFields(reply: Reply, pattern: RegExp): Reply {
  const names = reply.body.match(pattern);
  return { ...reply, body: Object.fromEntries(names.map((name: string) => [name, true])) };
}

export async function callDirectory(tour: Tour, directory: ServedDirectory): Promise<void> {
  const { url } = directory.pins;
  const note = (route: string, reply: Reply, status?: number) =>
    tour.noteReply(`directory: ${route}`, reply, status);
  await directory.holdBack(tour.serverBuild);
  note('POST /registrations', await directory.register('user', keyOf(3)));
  note('POST /registrations', await post(`${url}/registrations`, {}), 401);
  note('POST /keys', await post(`${url}/keys`, { names: ['user', 'nobody'] }));
  for (const path of directoryPaths) note(`GET ${path}`, await request(url + path));
  note('GET /keys', await request(`${url}/keys`), 400);

  const listing = await request(`${url}/?list-type=2&prefix=&max-keys=2`);
  note('GET /?list-type=2', withNamesAsFields(listing, /<\w+/g));
  const [, key] = /<Key>(.*?)<\/Key>/.exec(listing.body);
  note('GET /EPOCH/PREVIOUS/CURRENT', await request(`${url}/${key}`));
  note('GET /EPOCH/PREVIOUS/CURRENT', await request(`${url}/99${key}`), 404);
}

/** So that the answers about namespaces include one with a source. */
export async function follow(
  tour: Tour,
  cluster: Cluster,
  directory: ServedDirectory,
): Promise<void> {
  const source = ['--source', directory.pins.url, ...hashing];
  await tour.json('namespace', 'add', 'followed', ...source, ...patiently);
  const { publishedEpoch } = await directory.get('/status');
  await eventually(async () => {
    const followed = await cluster.get('node-1', '/namespaces/followed');
    expect(followed?.last_verified_epoch).toBe(publishedEpoch);
  });
  await settled(cluster, founders);
}

export async function callNode(tour: Tour, cluster: Cluster): Promise<void> {
  const url = cluster.card('node-1').httpUrl;
  const note = (route: string, reply: Reply, status?: number) =>
    tour.noteReply(`node: ${route}`, reply, status);
  for (const path of nodePaths) note(`GET ${path}`, await request(url + path));
  for (const path of unknownNodePaths) note(`GET ${path}`, await request(url + path), 404);
  const metrics = await request(`${url}/metrics`);
  note('GET /metrics', withNamesAsFields(metrics, /(?<=^# TYPE )quorate_.*/gm));

  const { evidence } = await cluster.get('node-1', '/evidence');
  const urlOf = (kind: string) => `${url}/evidence/${evidence.find((one) => one.kind === kind).id}`;
  note('GET /evidence/ID', await request(urlOf('publisher-fork')));
  note('GET /evidence/ID', await request(urlOf('invalid-step')));
  note('GET /evidence/ID.proof', await request(`${urlOf('invalid-step')}.proof`));

  const attestation = await cluster.get('node-1', '/namespaces/log/audits/1');
  const report = (json: object) => post(`${url}/namespaces/log/reports`, json);
  note('POST /namespaces/log/reports', await report(attestation));
  note('POST /namespaces/log/reports', await report({ ...attestation, digest: keyOf(0) }), 400);

  const DirInitSTRHash = [...Buffer.from(coniksKeys.directoryIdentityHex, 'hex')];
  const auditing = { Type: 4, Request: { DirInitSTRHash, StartEpoch: 18, EndEpoch: 19 } };
  const history = await post(`${url}/coniks`, auditing);
  expect(history.body.Error).toBe(100);
  note('POST /coniks', history);
  note('POST /coniks', await post(`${url}/coniks`, {}));

  await cluster.kill('node-3', 'node-4');
  await eventually(async () => note('GET /healthz', await request(`${url}/healthz`), 503));
}
