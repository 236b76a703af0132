// Programs that use the installed packages against the README's quorum.
import { deepEqual, equal, ok } from 'node:assert/strict';
import { copyFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { verifierRoot } from '../build-verifier.js';
import { readManifest } from '../manifest.js';
import { exampleIn } from './manual.js';
import { compileAndRun, run } from './programs.js';
import { registered } from './readme-quorum.js';

/** Follows the manual's example, which defines `keyOf`. */
const verifying = `
import * as library from 'quorate-verifier';
import made from './made.json' with { type: 'json' };

export function misuse(): void {
  // @ts-expect-error Fails to compile unless the types are real.
  library.verifyAttestation({}, 1);
}

function codeOf(call: () => unknown): unknown {
  try {
    return call();
  } catch (error) {
    return error instanceof library.QuorateError ? error.code : error;
  }
}

const user = '${registered.name}';
const shown = await (await fetch(pins.url + '/keys?name=' + user)).json();
const misspelt = { now: Date.now(), maxAge: 1 };
const step = { epoch: 1, previous: new Uint8Array(32), current: new Uint8Array(32) };
console.log(
  await keyOf(user),
  library.monitorName(pins, user, shown, made).checkedThrough,
  codeOf(() => verifyKey(pins, 'another', shown)),
  codeOf(() => verifyKey(pins, user, shown, misspelt)),
  codeOf(() => library.checkPromise(pins, {}, shown)),
  library.verifyAuditProof(pins.configuration, step, new Uint8Array()).inserted,
);
`;

/** Follows the manual's example, which defines `lookUp`. */
const returning = `
const again = await lookUp('${registered.name}', await lookUp('${registered.name}'));
console.log(again.key, again.devices.length);
`;

/** `name` is that of either package, since both export the library. */
export function checkVerifying(app: string, name: string, quorumDir: string): void {
  copyFileSync(join(quorumDir, 'keys/pins.json'), join(app, 'pins.json'));
  const made = [{ version: 1, key: registered.key, policy: 'normal' }];
  writeFileSync(join(app, 'made.json'), JSON.stringify(made));
  const source = exampleIn('docs/client.md', '## Verify a key') + verifying;
  equal(
    compileAndRun(app, source.replaceAll("'quorate-verifier'", `'${name}'`)),
    `${registered.key} 1 proof-invalid usage promise-invalid 0\n`,
  );
  const lookingUp =
    exampleIn('docs/client.md', '## Returning clients and long histories') + returning;
  equal(
    compileAndRun(app, lookingUp.replaceAll("'quorate-verifier'", `'${name}'`)),
    `${registered.key} 0\n`,
  );
}

/** Nothing comes with the verifier but the packages that it names, and none holds native code. */
export function checkVerifierAlone(app: string): void {
  const modules = join(app, 'node_modules');
  const paths = run(app, 'npm', 'ls', '--all', '--parseable').trim().split('\n').slice(1);
  const expected = ['quorate-verifier', ...Object.keys(readManifest(verifierRoot).dependencies)];
  deepEqual(paths.map((path) => path.split('node_modules/').at(-1)).sort(), expected.sort());
  const files = readdirSync(modules, { recursive: true, encoding: 'utf8' });
  deepEqual(
    files.filter((file) => /\.(node|gyp)$/.test(file)),
    [],
  );
  for (const file of ['LICENSE', 'README.md']) {
    ok(files.includes(join('quorate-verifier', file)), `The verifier lacks its ${file}.`);
  }
}

/** Publishes an epoch that adds nothing, and so has an empty proof. */
function publishing(adminDir: string): string {
  return `
import { type Attestation, QuorateError, verifyAttestation } from 'quorate';
import { connect, type Quorum } from 'quorate/client';

export async function misuse(quorum: Quorum): Promise<void> {
  const step = { epoch: 1, previous: '', current: '' };
  // @ts-expect-error Fails to compile unless the attestation's type is real.
  (await quorum.publish('log', step, 'file')).epoch.length;
}

const quorum = await connect({ dir: ${JSON.stringify(adminDir)}, timeoutMs: 60_000 });
const { publicKey, namespaces } = await quorum.status();
const { name, latest } = namespaces[0];
const step = { epoch: latest.epoch + 1, previous: latest.digest, current: latest.digest };
const signed: Attestation = await quorum.publish(name, step, new Uint8Array());
const refusal = await quorum.publish('unknown', step, new Uint8Array()).catch((error) => error);
await quorum.close();
console.log(
  verifyAttestation(signed, publicKey ?? '').epoch - latest.epoch,
  refusal instanceof QuorateError && refusal.code,
);
`;
}

export function checkPublishing(app: string, quorumDir: string): void {
  equal(compileAndRun(app, publishing(join(quorumDir, 'cluster/admin'))), '1 namespace-unknown\n');
}
