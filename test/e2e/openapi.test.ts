// Holds the description that a node serves to the answers that it gives.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { readFileSync } from 'node:fs';
import { toHex } from '@quorate/core';
import { forgeSubtreeReplacement } from '@quorate/core/akd';
import { validate } from '@readme/openapi-parser';
import Ajv from 'ajv/dist/2020.js';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { serveHttp } from '../../packages/node/src/http/server.js';
import { makeAuditors, routesOfKinds } from '../../packages/node/src/log-kinds/index.js';
import { scratchDir } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { HttpPublisher } from '../support/http-publisher.js';
import { seededRandom, TestLog, writeBlob } from '../support/logs.js';
import { writeLongLedger } from '../support/long-ledger.js';
import { TestLog as TransparencyLog } from '../support/tlog.js';

const witnessed = new TransparencyLog('example.org/log');
let cluster: Cluster;
let description = {};
let ajv: Ajv;
const answered = new Set<string>();

/** Clients must allow for later fields, but a field that is answered today must be described. */
function withoutOtherFields(_key, value) {
  return value?.type === 'object' ? { ...value, additionalProperties: false } : value;
}

function operations() {
  return Object.entries(description.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ ...operation, path, method })),
  );
}

function expectToFit(schema, value, what) {
  const fits = ajv.compile(schema.$ref ? { $ref: `api${schema.$ref}` } : schema);
  expect(fits(value) || fits.errors, what).toBe(true);
}

/** Builds the request from the description alone, and checks the answer against it. */
async function call(id, expectedStatus, values = {}, body = undefined) {
  const { method, path, parameters, requestBody, responses } = operations().find(
    ({ operationId }) => operationId === id,
  );
  const given = (place) =>
    parameters
      .filter((one) => one.in === place && one.name in values)
      .map(({ name }) => [name, values[name]]);
  if (expectedStatus < 300) {
    for (const { name, schema, required } of parameters) {
      if (required || name in values) expectToFit(schema, values[name], `${id} takes ${name}`);
    }
  }
  const bodySchema = requestBody?.content['application/json']?.schema;
  if (bodySchema && expectedStatus < 300) expectToFit(bodySchema, body, `${id} takes the body`);
  const url = new URL(
    path.replace(/{(\w+)}/g, (_, name) => values[name]),
    cluster.card('node-1').httpUrl,
  );
  url.search = new URLSearchParams(given('query')).toString();
  const response = await fetch(url, {
    method: method.toUpperCase(),
    headers: given('header'),
    body: body instanceof Uint8Array ? body : JSON.stringify(body),
  });
  const text = await response.text();
  expect(response.status, `${id}: ${text.slice(0, 300)}`).toBe(expectedStatus);
  const [type] = response.headers.get('content-type').split(';');
  const content = responses[response.status]?.content[type];
  expect(content, `${id} describes ${response.status} as ${type}`).toBeDefined();
  answered.add(`${id} ${response.status}`);
  if (!content.schema) return text;
  expectToFit(content.schema, JSON.parse(text), `${id} answers ${text.slice(0, 300)}`);
  return JSON.parse(text);
}

beforeAll(async () => {
  cluster = await Cluster.create('shamir');
  // So that there is a witness and a snapshot.
  await writeLongLedger(cluster, 12, 1, { logs: [witnessed], ageMs: 0, snapshotEntries: 8 });
  await cluster.start(...cluster.members);
  description = await cluster.get('node-1', '/openapi.json');
  const { components } = JSON.parse(JSON.stringify(description), withoutOtherFields);
  ajv = new Ajv({ keywords: ['components'], validateFormats: false });
  ajv.addSchema({ components }, 'api');
});
afterAll(() => cluster.destroy());

test('the description is valid OpenAPI', async () => {
  expect(await validate(structuredClone(description))).toMatchObject({ valid: true, warnings: [] });
});

test('it has every route of the server, and every document in the manual', async () => {
  const plain = (route) => route.replace(/{\w+}|:\w+|\b[A-Z]{2,}\b(?! )/g, '_');
  const described = operations().map(({ method, path }) =>
    plain(`${method.toUpperCase()} ${path}`),
  );
  const served = [];
  const note = ({ method, url }) => served.push(plain(`${method} ${url}`));
  const watch = ({ fastify }) => fastify.addHook('onRoute', note);
  subscribe('fastify.initialization', watch);
  const endpoint = { host: '127.0.0.1', port: cluster.ports.take() };
  const kinds = routesOfKinds(makeAuditors({}), {});
  const app = await serveHttp(endpoint, { kinds, status: () => ({}) });
  unsubscribe('fastify.initialization', watch);
  await app.close();
  // That one handler serves all the documents.
  const undescribed = served.filter((one) => !one.startsWith('HEAD') && !described.includes(one));
  expect(undescribed).toEqual(['GET /*']);

  const manual = readFileSync(new URL('../../docs/api.md', import.meta.url), 'utf8');
  const rows = manual.split('\n').filter((line) => line.startsWith('| `/'));
  const documents = rows.flatMap((row) => [...row.split('|')[1].matchAll(/`([^`?]+)[^`]*`/g)]);
  expect(new Set(documents.map(([, path]) => plain(`GET ${path}`)))).toEqual(
    new Set(described.filter((one) => one.startsWith('GET'))),
  );
});

test('writes are answered as described', async () => {
  const publisher = new HttpPublisher(cluster.admin.lineage.quorum);
  const [log, bucket] = [new TestLog('described'), scratchDir()];
  await cluster.addNamespace('log', publisher.publicKey);
  await cluster.json('namespace', 'add', 'sourced', '--source', bucket);
  const publish = (status, epoch, { name = 'log', ...altered } = {}, body = epoch.blob) => {
    const { headers } = publisher.sign(name, epoch);
    const values = {
      name,
      epoch: epoch.step.epoch,
      previous: toHex(epoch.step.previous),
      current: toHex(epoch.step.current),
      'Quorate-Proof-Hash': headers['quorate-proof-hash'],
      'Quorate-Signature': headers['quorate-signature'],
    };
    return call('publishEpoch', status, { ...values, ...altered }, body);
  };
  const first = log.next(8);
  await publish(400, first, { previous: 'x' });
  await publish(403, first, { 'Quorate-Signature': '00'.repeat(64) });
  await publish(404, first, { name: 'nowhere' });
  const attestation = await publish(200, first);
  await publish(409, new TestLog('rival').next());
  await publish(422, forgeSubtreeReplacement(log.set, seededRandom('forgery')));

  const word = { epoch: 1, digest: attestation.digest };
  await call('announceEpoch', 424, { name: 'sourced' }, word);
  writeBlob(bucket, first);
  await call('announceEpoch', 200, { name: 'sourced' }, word);
  await call('announceEpoch', 409, { name: 'sourced' }, { ...word, digest: '00'.repeat(32) });
  await call('announceEpoch', 403, { name: 'log' }, { ...word, epoch: 2 });
  await call('reportAttestation', 200, { name: 'log' }, attestation);
  await call('reportAttestation', 404, { name: 'x' }, { ...attestation, namespace: 'x' });
  await call('auditConiks', 200, {}, {});
  for (const id of ['announceEpoch', 'reportAttestation']) await call(id, 400, { name: 'log' }, {});
  for (const id of ['announceEpoch', 'reportAttestation', 'auditConiks']) {
    await call(id, 413, { name: 'log' }, 'x'.repeat(20_000));
  }
});

test('checkpoints are answered as described', async () => {
  const send = (status, body) => call('addCheckpoint', status, {}, Buffer.from(body));
  const { origin, size } = witnessed;
  await send(400, 'old');
  await send(403, new TransparencyLog(origin, { seed: 'another key' }).request(0));
  await send(404, new TransparencyLog('unknown').request(0));
  await send(409, witnessed.request(0));
  await send(413, 'x'.repeat(140_000));
  await send(422, `old ${size}\n\n${witnessed.append().note()}`);
  await send(200, witnessed.request(size));
});

test('reads are answered as described', async () => {
  // So that the documents hold an install, an endorsement and a removal too.
  await cluster.json('rotate-key', '--via', 'node-1');
  await cluster.json('namespace', 'remove', 'sourced', '--via', 'node-1');
  await expect.poll(async () => (await call('listEvidence', 200)).evidence.length).toBe(2);
  const { evidence } = await call('listEvidence', 200);
  const { id } = evidence.find(({ kind }) => kind === 'invalid-step');
  const [{ originHash }, zeros] = [witnessed, '00'.repeat(32)];
  const present = { name: 'log', epoch: 1, height: 1, id, from: 1, originHash };
  const absent = { name: 'nowhere', epoch: 9, height: 99, id: zeros, from: 'x', originHash: zeros };
  await expect.poll(async () => (await cluster.get('node-1', '/status')).problems).toEqual([]);
  for (const { operationId, method, parameters } of operations()) {
    if (method !== 'get') continue;
    await call(operationId, 200, present);
    if (parameters.length > 0) await call(operationId, 404, absent);
  }
  for (const one of evidence) await call('getEvidence', 200, one);
  await call('getNamespace', 200, { name: 'sourced' });
  await call('getNamespace', 400, { name: '%zz' });

  await cluster.kill('node-3', 'node-4');
  await expect.poll(async () => (await cluster.get('node-1', '/status')).problems).not.toEqual([]);
  await call('getHealth', 503);
  await call('getStatus', 200);
  await call('announceEpoch', 503, { name: 'nowhere' }, { epoch: 1, digest: '00'.repeat(32) });
});

test('every operation has been seen to succeed', () => {
  const unseen = operations().filter(({ operationId }) => !answered.has(`${operationId} 200`));
  expect(unseen).toEqual([]);
});
