// Shows that the tests bite: breaks one safeguard at a time, in memory, and expects a failure of
// the right kind. Arguments, if any, choose safeguards by a part of their name.
import { safeguards } from './safeguards/list.js';
import { brokenSourceOf, type Safeguard } from './safeguards/safeguard.js';
import { type Failure, runTests, seedCount, simulate } from './safeguards/watchmen.js';

async function checkUnbroken(chosen: Safeguard[]): Promise<void> {
  const watchmen = chosen.map(({ watchman }) => watchman);
  const files = [...new Set(watchmen.flatMap((one) => (one.type === 'vitest' ? [one.file] : [])))];
  const failures = files.length > 0 ? runTests(files) : [];
  for (const type of ['duels', 'ambushes', 'seeds'] as const) {
    if (watchmen.some((one) => one.type === type)) failures.push(...(await simulate(type)));
  }
  const [failure] = failures;
  if (failure) throw new Error(`The unbroken code fails. ${failure.where}: ${failure.reason}`);
}

async function catchOf(safeguard: Safeguard): Promise<Failure | undefined> {
  const { watchman } = safeguard;
  if (watchman.type === 'vitest') return runTests([watchman.file], safeguard)[0];
  const failures = await simulate(watchman.type, safeguard, watchman.expected);
  return failures.find(({ reason }) => watchman.expected.test(reason));
}

const words = process.argv.slice(2);
const chosen = safeguards.filter(
  ({ name }) => words.length === 0 || words.some((word) => name.includes(word)),
);
if (chosen.length === 0) throw new Error(`No safeguard is named ${words.join(' or ')}.`);
// A patch that no longer applies should be known before minutes are spent.
for (const safeguard of chosen) brokenSourceOf(safeguard);

await checkUnbroken(chosen);
console.log(
  `The unbroken code passes all that is run below (at most ${seedCount} seeds a scheme).\n`,
);
console.log('| Broken safeguard | Caught by | Failure |\n|---|---|---|');
let missed = 0;
for (const safeguard of chosen) {
  const failure = await catchOf(safeguard);
  if (!failure) missed++;
  console.log(`| ${safeguard.name} | ${failure?.where ?? 'NOTHING'} | ${failure?.reason ?? ''} |`);
}
console.log(`\n${chosen.length - missed} of ${chosen.length} broken safeguards were caught.`);
if (missed > 0) process.exitCode = 1;
