// Preloaded into every process that a test starts, and into those that they start.
const { appendFileSync } = require('node:fs');

const { pid, versions, env } = process;
appendFileSync(
  env.QUORATE_TEST_VERSION_LOG,
  `${JSON.stringify({ pid, version: versions.node })}\n`,
);
