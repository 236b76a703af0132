import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import {
  bindingOf,
  LocalDirectory,
  newSigner,
  signedBy,
} from '../../packages/directory/test/local-directory.js';
import { buildDir } from '../support/cli.js';
import { launchChromium } from './chromium.js';

test('the built library verifies a key in Chromium, offline, and refuses another name', async () => {
  const local = await LocalDirectory.create();
  const [first, second] = [newSigner(), newSigner()];
  await local.register('user-1', bindingOf(first, 'strict'));
  await local.register('user-1', signedBy(first, 'user-1', 2, bindingOf(second, 'strict')));
  const { outputFiles } = await build({
    entryPoints: [join(buildDir, 'library.js')],
    bundle: true,
    globalName: 'quorate',
    write: false,
  });

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ offline: true });
  await page.addScriptTag({ content: outputFiles[0].text });
  const outcomes = await page.evaluate(
    ({ pins, answer }) =>
      ['user-1', 'user-2'].map((name) => {
        try {
          return globalThis.quorate.verifyKey(pins, name, answer).key;
        } catch (error) {
          return error.code;
        }
      }),
    { pins: local.pins, answer: await local.answer('user-1') },
  );
  expect(outcomes).toEqual([second.publicKey, 'proof-invalid']);
});
