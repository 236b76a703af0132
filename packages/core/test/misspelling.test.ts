import { expect, test } from 'vitest';
import { isMisspelling } from '../src/misspelling.js';

test.each([
  [
    'maxAgeMs',
    [
      'maxAge',
      'maxage',
      'maxAgeMS',
      'max_age_ms',
      'maxAgMs',
      'maxAgeSeconds',
      'mxaAgeMs',
      'ageMaxMs',
    ],
    ['max', 'timeoutMs', 'maxRetries', 'maxWaitMs', 'cacheMaxAge', 'url'],
  ],
  ['seen', ['Seen', 'sen', 'sene'], ['root', 'session', 'seed']],
  ['quorum', ['qourum', 'quorom'], ['quorumKey']],
  ['now', ['NOW', 'nwo'], ['new', 'row']],
  ['lagEpochsMax', ['maxLag', 'lagEpochMax'], ['epoch']],
])('%s is told from its misspellings and from other names', (known, misspelt, unrelated) => {
  expect([...misspelt, ...unrelated].filter((name) => isMisspelling(name, known))).toEqual(
    misspelt,
  );
});
