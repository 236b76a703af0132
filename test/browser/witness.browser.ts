// The witness's card, with more logs and stranger ones than a test's cluster has.
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from './chromium.js';
import { MockNode, now, statusWith } from './mock-node.js';
import { phone, Visit } from './visit.js';

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

function logWith(fields) {
  const head = { size: '12', root: '5e'.repeat(32), cosignedAt: now - 20_000 };
  return { originHash: '7c'.repeat(32), vkeys: ['key'], ...head, ...fields };
}

function manyLogs(length) {
  return Array.from({ length }, (_, place) => logWith({ origin: `Log-${place}.example` }));
}

async function show(logs, fields = {}) {
  const witness = { name: 'w.example', vkey: 'w.example+0+A', revision: 2, logs: logs.length };
  const node = await MockNode.start(statusWith({ witness: { ...witness, ...fields } }));
  node.logs = logs;
  onTestFinished(() => node.stop());
  const visit = await Visit.open(browser, node.url, phone);
  await visit.waitFor('#witness-logs', 'Origin');
  const press = (name) => visit.page.getByRole('button', { name, exact: true }).click();
  return { node, visit, press };
}

const firstRow = '#witness-logs tbody tr:first-child';

test('of 4,000 logs it fetches those in view, and a refresh keeps the place', async () => {
  const { node, visit, press } = await show(manyLogs(4000));
  expect(await visit.text(firstRow)).toBe('Log-0.example 12 20 s ago');
  expect(await visit.page.locator('#logs-previous').isDisabled()).toBe(true);

  await press('Next');
  await visit.waitFor('#logs-range', '21 to 40 of 4,000');
  node.logs[20].size = '13';
  await visit.waitFor(firstRow, 'Log-20.example 13');
  await press('Previous');
  await visit.waitFor(firstRow, 'Log-0.example');

  expect(await visit.page.locator('#witness-logs tbody tr').count()).toBe(20);
  expect(node.logsServed).toBeLessThan(1000);
  expect(await visit.overflow()).toBe(0);
});

test('a search goes from match to match, and reads the origins once', async () => {
  const { node, visit, press } = await show(manyLogs(4000));
  const wanted = visit.page.getByLabel('Part of an origin');
  await wanted.fill(' 999.EXAMPLE ');
  for (const [index, place] of [999, 1999, 2999, 3999].entries()) {
    await press('Find');
    await visit.waitFor('#log-found', `Match ${index + 1} of 4`);
    await visit.waitFor(firstRow, `Log-${place}.example`);
  }
  expect(await visit.page.locator('#logs-next').isDisabled()).toBe(true);
  await press('Find');
  await visit.waitFor(firstRow, 'Log-999.example');

  await wanted.fill('absent');
  await press('Find');
  await visit.waitFor('#log-found', 'No origin has this text.');
  expect(node.logsServed).toBeLessThan(2 * 4000);
});

test('hostile origins stay text, and fit a phone', async () => {
  const hostile = (field) =>
    `${field}"><img src=x onerror=console.error(1)>\u202e${'W'.repeat(400)}`;
  const size = '18446744073709551615';
  const log = logWith({ origin: hostile('origin'), originHash: '//example.org/', size, vkeys: [] });
  const { node, visit } = await show([log], { name: hostile('name'), vkey: hostile('vkey') });

  const text = await visit.text('#witness');
  for (const field of ['origin', 'name', 'vkey']) expect(text).toContain(hostile(field));
  expect(text).toContain(`Retired ${size}`);
  expect(await visit.page.locator('img').count()).toBe(0);
  expect(await visit.page.locator('#witness-logs a').evaluate((a) => a.href)).toBe(
    `${node.url}%2F%2Fexample.org%2F/checkpoint`,
  );
  expect(await visit.page.locator('#log-finder').isVisible()).toBe(false);
  expect(await visit.overflow()).toBe(0);
});

test('if only the logs cannot be fetched, the card says so, and recovers', async () => {
  const { node, visit, press } = await show(manyLogs(30));
  visit.expectsFailedRequests = true;
  node.logs = undefined;
  await visit.waitFor('#witness', 'may be out of date');
  await visit.page.getByLabel('Part of an origin').fill('log');
  await press('Find');
  await visit.waitFor('#log-found', 'Try again');
  expect(await visit.text('#headline')).toBe('Healthy');

  node.logs = manyLogs(30).with(0, logWith({ origin: 'back.example' }));
  await visit.waitFor(firstRow, 'back.example');
  expect(await visit.page.locator('#logs-failure').isVisible()).toBe(false);
});
