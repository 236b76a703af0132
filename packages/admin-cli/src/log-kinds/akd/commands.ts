import { type Command, Option } from 'commander';
import { command, withJson } from '../../flags/shared.js';
import { hex32, parseRoot, wholeNumber } from '../../flags/values.js';
import type { KindCommands } from '../kind-commands.js';
import { configurationFlags, withConfiguration } from './configuration.js';

const lookups = () => import('./lookups.js');

function withClaim(command: Command): Command {
  command
    .argument('<file>', "akd's protobuf, as it is or in hex")
    .requiredOption('--name <text>', 'the name that was asked for')
    .requiredOption('--vrf-key <hex>', "the directory's VRF public key", hex32('--vrf-key'))
    .requiredOption('--epoch <number>', 'the epoch of the answer', wholeNumber('--epoch'))
    .requiredOption('--root <hex>', "that epoch's root, from an attestation", hex32('--root'));
  return withJson(withConfiguration(command));
}

function addCommands(program: Command): void {
  const proof = command(program, 'proof', 'check proofs offline', 'quorate proof verify FILE');
  proof.helpGroup('Audit:');
  const proofVerify = command(
    proof,
    'verify',
    'check that an akd audit blob only adds entries',
    'quorate proof verify bucket/2/f169…35d9/fc51…bf6f',
  );
  withJson(withConfiguration(proofVerify))
    .argument('<file>', 'the blob; a path that ends in EPOCH/PREVIOUS/CURRENT needs no flags')
    .option('--epoch <number>', 'the epoch it ends at', wholeNumber('--epoch'))
    .option('--previous <hex>', 'the root before', hex32('--previous'))
    .option('--current <hex>', 'the root after', hex32('--current'))
    .action(async (file, options) =>
      (await import('./verify-proof.js')).verifyProof(file, options),
    );

  const lookup = command(
    proof,
    'lookup',
    "check that a directory's answer is the current value of a name",
    'quorate proof lookup alice.proof --name alice --vrf-key f6ec…702d --epoch 49 --root 51f4…81f0',
  );
  lookup.addHelpText(
    'after',
    `
A lookup can show a version that the name's owner never sees: monitoring covers
only complete histories. To rely on a key, use "quorate proof history" or
"quorate directory lookup".`,
  );
  withClaim(lookup).action(async (file, options) => (await lookups()).lookup(file, options));

  const history = command(
    proof,
    'history',
    "check that a directory's answer lists every version of a name",
    'quorate proof history alice.proof --name alice --vrf-key f6ec…702d --epoch 49 --root 51f4…81f0',
  );
  withClaim(history)
    .option(
      '--most-recent <count>',
      'expect only this many of the newest versions (default: all)',
      wholeNumber('--most-recent', 1),
    )
    .option('--allow-pruned', 'accept versions whose value the directory withholds')
    .action(async (file, options) => (await lookups()).history(file, options));
}

export const akdCommands: KindCommands = {
  help: {
    source: 'a bucket of blobs',
    submit: 'blobs at …/EPOCH/PREVIOUS/CURRENT, or folders of them',
  },
  flags: [
    ...configurationFlags(),
    new Option('--preset <log>', 'the source of a published log')
      .choices(['whatsapp', 'messenger'])
      .conflicts(['source', 'configuration', 'domainLabel']),
    new Option(
      '--root <epoch/hash>',
      'the root to start from, or "newest" at the source (default: the empty tree at 0)',
    ).argParser((text) => (text.trim() === 'newest' ? 'newest' : parseRoot(text))),
    new Option(
      '--sample <path>',
      'a blob or a folder of them, to check the root and the configuration against',
    ),
  ],
  addCommands,
  actions: () => import('./namespace.js'),
};
