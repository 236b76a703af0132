// States that a real cluster cannot be put in at will.
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from './chromium.js';
import { MockNode, namespaceWith, now, statusWith } from './mock-node.js';
import { phone, Visit } from './visit.js';

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

async function show(fields = {}) {
  const node = await MockNode.start(statusWith(fields));
  onTestFinished(() => node.stop());
  return { node, visit: await Visit.open(browser, node.url, phone) };
}

test("it shows the ledger's rules and each member's version", async () => {
  const [first, second, ...rest] = statusWith().members;
  const { visit } = await show({ rules: 1, members: [first, { ...second, version: 1 }, ...rest] });
  expect((await visit.text('#members')).match(/version\s\d/g).map((text) => text.at(-1))).toEqual([
    '2',
    '1',
    '2',
    '2',
  ]);
  expect(await visit.text('#quorum-key')).toMatch(/Rules\s*Version 1/);
});

test('a wide page shows the whole public key on one line', async () => {
  const { visit } = await show({ publicKey: 'ab'.repeat(32) });
  await visit.page.setViewportSize({ width: 1200, height: 800 });
  const key = visit.page.locator('#quorum-key code');
  expect(await key.evaluate((code) => code.getClientRects().length)).toBe(1);
});

test('hostile text in every field stays text, and fits a phone', async () => {
  const markup = `"'></script><img src=x onerror=console.error(1)><style>*{color:red}</style>`;
  const hostile = (field) => `${field}${markup}\u202e${'W'.repeat(150)}`;
  const fill = (...fields) => Object.fromEntries(fields.map((field) => [field, hostile(field)]));
  const { members, timings } = statusWith();
  const source = { url: hostile('source'), newestEpoch: 1, error: hostile('error') };
  const id = '//example.org/../?#<b>';
  const { visit } = await show({
    ...fill('member', 'quorum', 'publicKey', 'scheme'),
    concerns: [
      { code: 'log-behind', severity: 'problem', ...fill('subject'), message: hostile('problem') },
    ],
    members: [{ ...members[0], ...fill('name', 'url') }],
    namespaces: [namespaceWith({ name: hostile('log'), ...fill('kind', 'digest'), source })],
    timings: [{ ...timings[0], ...fill('namespace') }],
    evidence: [{ id, kind: hostile('charge'), ...fill('summary'), seenAt: now }],
  });
  await visit.page.getByText('Show as a table').click();

  const text = await visit.text('body');
  const shown =
    'member publicKey scheme subject problem name url log kind digest source error namespace charge summary';
  for (const field of shown.split(' ')) expect(text).toContain(hostile(field));
  expect(await visit.page.locator('img, b, body style').count()).toBe(0);
  const links = await visit.page
    .locator('main a')
    .evaluateAll((all) => all.map((a) => a.getAttribute('href')));
  expect(links).toEqual([
    `evidence/${encodeURIComponent(id)}`,
    `namespaces/${encodeURIComponent(hostile('log'))}/audits/120`,
  ]);
  expect(await visit.overflow()).toBe(0);
});

test('an idle log does not look like a stalled one', async () => {
  const signedAt = now - 3 * 86_400_000;
  const source = { url: 'https://logs.example.org', newestEpoch: 120, error: 'It answers 503.' };
  const { visit } = await show({
    namespaces: [
      namespaceWith({ signedAt }),
      namespaceWith({ name: 'stalled', signedAt, lagEpochs: 12, lagSeconds: 7200 }),
      namespaceWith({ lagEpochs: 1, lagSeconds: 2 }),
      namespaceWith({ name: 'failing', lagSeconds: 300, source }),
      namespaceWith({ disabled: true }),
    ],
  });

  const row = (number) => visit.text(`#namespaces li:nth-child(${number})`);
  expect(await row(1)).toMatch(/Up to date .* 3 days ago Lag Nothing waiting/);
  expect(await row(2)).toMatch(/Behind .* 3 days ago Lag 12 epochs, for 2 h/);
  expect(await row(3)).toMatch(/Catching up .* 1 epoch, for 2 s/);
  expect(await row(4)).toMatch(/Source failing .* Unknown, for 5 min .* It answers 503/);
  expect(await row(5)).toContain('Disabled');
  expect(await visit.overflow()).toBe(0);
});

test('evidence appears on the first screen, with a link to its record', async () => {
  const { node, visit } = await show();
  expect(await visit.page.locator('#alarm').isVisible()).toBe(false);
  node.status.evidence = [{ id: 'c0ffee', kind: 'fork', summary: 'Two roots.', seenAt: now }];

  await visit.waitFor('#headline', 'evidence to review');
  const link = visit.page.getByRole('link', { name: 'Open evidence c0ffee' });
  expect(await link.evaluate(({ href }) => href)).toBe(`${node.url}evidence/c0ffee`);
  expect((await link.boundingBox()).y).toBeLessThan(phone.viewport.height);

  const namespaces = [namespaceWith({ lagEpochs: 40 })];
  node.status = statusWith({ evidence: node.status.evidence, namespaces });
  await visit.waitFor(
    '#health',
    'Not being audited: keys.example.org This node reports 1 problem.',
  );
});

test('the banner tells the worst, by name', async () => {
  const { members } = statusWith();
  const withWest = (fields) => members.with(3, { ...members[3], canSign: false, ...fields });
  const failing = (errorCode) => [
    namespaceWith({
      source: { url: 'https://x', newestEpoch: 120, error: 'It is so.', errorCode },
    }),
  ];
  const { node, visit } = await show();
  for (const [fields, headline] of [
    [{ namespaces: failing('proof-unavailable') }, 'Source failing: keys.example.org'],
    [{ members: withWest({ reachable: false }), faultsToSpare: 0 }, 'Running without west'],
    [{ members: withWest({ clockAheadMs: 300_000 }), faultsToSpare: 0 }, 'Clocks differ: west'],
    [
      { members: withWest({ reachable: false }), faultsToSpare: 0, namespaces: failing('fork') },
      'Source tells another history: keys.example.org',
    ],
  ]) {
    node.status = statusWith(fields);
    await visit.waitFor('#headline', headline);
  }
  expect(await visit.text('#health')).toContain('west is unreachable.');
  expect(await visit.overflow()).toBe(0);
});

test('a node with nothing to show says what is missing', async () => {
  const { visit } = await show({ member: null, publicKey: null, namespaces: [], timings: [] });

  expect(await visit.text('#headline')).toBe('Not enrolled');
  expect(await visit.text('#namespaces')).toContain('No log is audited yet');
  expect(await visit.text('#chart')).toContain('Nothing timed yet');
  expect(await visit.text('#quorum-key')).toContain('The members have yet to make it');
  expect(await visit.verify('')).toBe('Not checked Paste an attestation first.');
});

test('the chart has units and a description, and leaves out what was not measured', async () => {
  const { timings } = statusWith();
  timings[0].signMs = null;
  const { node, visit } = await show({ timings });

  const chart = visit.page.getByRole('img');
  expect(await chart.getAttribute('aria-label')).toBe(
    'Times of the latest 3 epochs. Verification: median 500 ms. Signing: median 55 ms.',
  );
  const axis = () => chart.locator('.axis').first().locator('text').allTextContents();
  expect(await axis()).toEqual(['milliseconds', '0', '200', '400', '600']);
  expect(await chart.locator('circle').count()).toBe(3);
  expect(await chart.locator('rect').count()).toBe(2);

  node.status.timings = [{ ...timings[0], verifyMs: 2500 }];
  await visit.waitFor('#chart', 'median 2.5 s');
  expect(await axis()).toEqual(['seconds', '0', '1', '2', '3']);
});

test('a refresh leaves typing, focus and selection alone', async () => {
  const { node, visit } = await show();
  const { page } = visit;
  const key = page.getByLabel('Public key');
  await expect.poll(() => key.inputValue()).toBe(node.status.publicKey);
  await key.fill('my own key');
  await page.locator('#attestation').fill('half typed');
  node.status = statusWith({ height: 122, publicKey: 'b2'.repeat(32) });
  await visit.waitFor('#figures', '122');
  await page.keyboard.type(', and the rest');
  expect(await page.inputValue('#attestation')).toBe('half typed, and the rest');

  await page.locator('#namespaces code').selectText();
  const namespaces = [namespaceWith({ epoch: 121, digest: '6f'.repeat(32) })];
  node.status = statusWith({ height: 123, namespaces });
  await visit.waitFor('#figures', '123');
  expect(await page.evaluate(() => `${getSelection()}`)).toBe('5e'.repeat(32));
  expect(await visit.text('#namespaces.held')).toContain('Latest epoch 120');

  await page.evaluate(() => getSelection().removeAllRanges());
  await visit.waitFor('#namespaces', 'Latest epoch 121');
  expect(await key.inputValue()).toBe('my own key');
});

test.each([
  ['hangs', () => undefined],
  ['fails', (response) => response.writeHead(502).end()],
  ['talks nonsense', (response) => response.end('{}')],
])('the page says so while the node %s, and recovers', async (_name, fault) => {
  const { node, visit } = await show();
  visit.expectsFailedRequests = true;
  node.fault = fault;
  await visit.waitFor('#headline', 'This node is not answering');
  expect(await visit.text('#health')).toMatch(/below is from \d\d:\d\d:\d\d/);
  expect(await visit.text('#namespaces')).toContain('keys.example.org');

  node.fault = undefined;
  await visit.waitFor('#headline', 'Healthy');
});
