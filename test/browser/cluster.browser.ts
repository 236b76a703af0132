// The page as a real node serves it. The tests share one cluster, and the last takes it apart.
import type { Attestation } from '@quorate/core';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { TestLog } from '../support/logs.js';
import { addCheckpoint, TestLog as TransparencyLog } from '../support/tlog.js';
import { launchChromium } from './chromium.js';
import { phone, Visit } from './visit.js';

const namespace = 'keys.example.org';
const log = new TestLog('status page');
let browser: Browser;
let cluster: Cluster;
let attestation: Attestation;

beforeAll(async () => {
  browser = await launchChromium();
  cluster = await Cluster.start('shamir');
  await cluster.addNamespace(namespace);
  attestation = await publish();
});
afterAll(() => Promise.all([browser?.close(), cluster?.destroy()]));

function publish() {
  return cluster.submit(namespace, log.next(), 'node-1');
}

function open(options) {
  return Visit.open(browser, `${cluster.card('node-1').httpUrl}/`, options);
}

test('it shows the quorum, and follows new epochs', async () => {
  const visit = await open();
  await visit.waitFor('#headline', 'Healthy');
  expect(await visit.text('h1')).toBe('Quorate node-1');
  expect(await visit.text('#figures')).toMatch(/Reachable 4 of 4 .* Faults to spare 1 /);
  expect(await visit.page.locator('#members h3 bdi').allInnerTexts()).toEqual(cluster.members);
  expect(await visit.text('#quorum-key')).toBe(
    `Scheme shamir Generation 1 Threshold 3 of 4 Rules Version 2 Public key ${cluster.publicKey}`,
  );

  const { epoch, digest } = await publish();
  await visit.waitFor('#namespaces', `Up to date Latest epoch ${epoch}`);
  expect(await visit.text('#namespaces')).toContain(digest);
  expect(await visit.page.getByRole('img').getAttribute('aria-label')).toMatch(
    /Verification: median [\d.]+ m?s\. Signing: median [\d.]+ m?s\./,
  );
});

test.each(['light', 'dark'])('it fits a phone in %s mode, verdict and all', async (colorScheme) => {
  const visit = await open({ ...phone, colorScheme });
  await visit.page.getByText('Show as a table').click();
  await visit.page.getByRole('button', { name: 'Try the latest attestation' }).click();
  expect(await visit.text('#verdict > *')).toMatch(/^Valid /);
  expect(await visit.overflow()).toBe(0);
  const background = await visit.page.evaluate(
    () => getComputedStyle(document.documentElement).backgroundColor,
  );
  const red = Number(/\d+/.exec(background)[0]);
  expect(red < 128 ? 'dark' : 'light').toBe(colorScheme);
});

test('it accepts a real attestation, and says whose key it used', async () => {
  const visit = await open();
  const verdict = await visit.verify(attestation);
  expect(verdict).toMatch(/^Valid Namespace keys\.example\.org Epoch 1 /);
  expect(verdict).toContain(attestation.digest);
  expect(verdict).toContain('the key that this node gave');
  expect(await visit.verify([attestation], ` 0x${cluster.publicKey.toUpperCase()}`)).toBe(verdict);

  await visit.page.locator('#attestation').pressSequentially('x');
  expect(await visit.text('#verdict')).toBe('');
});

test('it refuses an altered attestation, garbage and the wrong key', async () => {
  const visit = await open();
  const altered = { ...attestation, digest: '00'.repeat(32) };
  for (const forged of [altered, [attestation, altered], { ...attestation, namespace: '<b>' }]) {
    expect(await visit.verify(forged)).toMatch(/^Not valid .* signature-invalid$/);
  }
  for (const garbage of ['<img src=x>', '{"epoch":', '[]', 'null', '{}']) {
    expect(await visit.verify(garbage)).toMatch(/^Not valid .* attestation-malformed$/);
  }
  const otherKey = cluster.card('node-2').identityKey;
  expect(await visit.verify(attestation, otherKey)).toMatch(/^Not valid .* signature-invalid$/);
  expect(await visit.verify(attestation, 'abcd')).toMatch(/^Not checked .* 64 hex digits/);
});

test('it follows a rotation from the first key', async () => {
  const visit = await open();
  const { publicKey } = await cluster.json('rotate-key', '--scheme', 'frost');
  const later = await publish();
  await visit.waitFor(
    '#quorum-key',
    `Scheme frost Generation 2 Threshold 3 of 4 Rules Version 2 Public key ${publicKey}`,
  );

  expect(await visit.page.inputValue('#pinned-key')).toBe(cluster.publicKey);
  expect(await visit.verify(later)).toMatch(/^Valid /);
  expect(await visit.verify(attestation)).toMatch(/^Valid /);
  expect(await visit.verify(later, publicKey)).toMatch(/^Valid .* the key that you gave/);
  expect(await visit.verify(attestation, publicKey)).toMatch(/^Not valid /);
});

test('it links to the evidence of a fork', async () => {
  const visit = await open();
  const rival = new TestLog('a rival').next();
  await expect(cluster.submit(namespace, rival, 'node-1')).rejects.toMatchObject({ code: 'fork' });
  await visit.waitFor('#evidence', 'publisher-fork');

  const href = await visit.page
    .getByRole('link', { name: 'Open evidence' })
    .evaluate((a) => a.href);
  expect(await (await fetch(href)).text()).toContain(attestation.digest);
});

test('it shows the witness once there is one, and follows its logs', async () => {
  const visit = await open();
  const tlog = new TransparencyLog('log.example.org').append(7);
  expect(await visit.page.locator('#witness').isVisible()).toBe(false);
  await cluster.json('witness', 'setup', 'witness.example.org');
  await visit.waitFor('#witness', 'No log is witnessed yet');
  expect(await visit.text('#witness')).toContain((await cluster.json('witness', 'key')).vkey);

  await cluster.json('witness', 'add', tlog.vkey);
  await visit.waitFor('#witness-logs', 'log.example.org – Never');
  await addCheckpoint(cluster.card('node-2').httpUrl, tlog.request(0));
  await cluster.json('witness', 'retire', tlog.origin);
  await visit.waitFor('#witness-logs', 'log.example.org Retired 7');

  const href = await visit.page.locator('#witness-logs a').evaluate((a) => a.href);
  expect(await (await fetch(href)).text()).toContain(`${tlog.note()}— witness.example.org `);
});

test('a page from another origin can post JSON to a node', async () => {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  await page.goto(`${cluster.card('node-2').httpUrl}/info`);
  const url = `${cluster.card('node-1').httpUrl}/namespaces/${namespace}/reports`;
  const headers = { 'content-type': 'application/json' };
  const answer = await page.evaluate(
    async ([url, request]) => (await fetch(url, request)).json(),
    [url, { method: 'POST', headers, body: JSON.stringify(attestation) }],
  );
  expect(answer).toEqual({ outcome: 'consistent' });
});

test('it shows members going down, and still verifies once its own node has', async () => {
  const visit = await open();
  await cluster.kill('node-4');
  await visit.waitFor('#members li:last-child', 'node-4 Unreachable');
  await visit.waitFor('#headline', 'Running without node-4');
  expect(await visit.text('#figures')).toMatch(/Reachable 3 of 4 .* Faults to spare 0 /);

  await cluster.kill('node-3');
  await visit.waitFor('#headline', 'No quorum');
  expect(await visit.text('#figures')).toContain('1 member short of signing');
  expect(await visit.text('#namespaces')).toContain('Cannot sign');
  expect(await visit.page.locator('#health li').count()).toBeGreaterThan(0);

  visit.expectsFailedRequests = true;
  await cluster.kill('node-1');
  await visit.waitFor('#headline', 'This node is not answering');
  expect(await visit.verify(attestation)).toMatch(/^Valid /);
});
