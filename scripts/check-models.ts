// Searches every state of the models in spec/. Then shows that the search bites: each broken
// safeguard must fail the right assertion, and each good end must be reached.
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Model, models, type Variant } from './models/list.js';
import { missingTools, type Outcome, search, spinVersion } from './models/spin.js';

interface Run {
  file: string;
  label: string;
  /** Undefined for the intact model. */
  variant?: Variant;
}

function runsOf({ file, broken, goals }: Model): Run[] {
  return [
    { file, label: 'Intact' },
    ...broken.map((variant) => ({ file, label: `Broken: ${variant.name}`, variant })),
    ...goals.map((variant) => ({ file, label: `Goal: ${variant.name}`, variant })),
  ];
}

function isExpected(outcome: Outcome, variant: Variant | undefined): boolean {
  if (!variant) return outcome.type === 'holds';
  return outcome.type === 'violated' && outcome.property === variant.property;
}

function describe(outcome: Outcome): string {
  if (outcome.type === 'holds') return 'all holds';
  if (outcome.type === 'unclear') return 'no verdict';
  return outcome.property === 'goalNotReached' ? 'reached' : `${outcome.property} fails`;
}

/** Prints one row, and returns whether it is as it should be. */
function check(folder: string, { file, label, variant }: Run): boolean {
  const macros = variant ? [variant.flag, `ONLY=${variant.property}`] : [];
  const outcome = search({ folder, file, macros, isLong: !variant });
  const isRight = isExpected(outcome, variant);
  const result = `${isRight ? '' : 'UNEXPECTED: '}${describe(outcome)}`;
  const states = outcome.type === 'unclear' ? '' : outcome.states.toLocaleString('en');
  console.log(`| ${file} | ${label} | ${result} | ${states} |`);
  if (outcome.type === 'unclear') console.error(outcome.reason);
  return isRight;
}

const missing: string[] = missingTools();
if (missing.length > 0) {
  console.error(
    `Cannot run ${missing.join(' or ')}. The models need Spin and the C compiler gcc. On Debian, run "apt-get install spin gcc".`,
  );
  process.exit(1);
}

const runs: Run[] = models.flatMap(runsOf);
const scratch: string = mkdtempSync(join(tmpdir(), 'quorate-models-'));
try {
  cpSync(new URL('../spec', import.meta.url), scratch, { recursive: true });
  console.log(`${spinVersion()}\n\n| Model | Run | Result | States |\n|---|---|---|---|`);
  const passed = runs.filter((run) => check(scratch, run)).length;
  console.log(`\n${passed} of ${runs.length} searches ended as expected.`);
  if (passed < runs.length) process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
}
