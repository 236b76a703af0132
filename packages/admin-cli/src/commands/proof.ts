import type { Command } from 'commander';
import { hex32, wholeNumber } from '../values.js';
import { command, withConfiguration, withJson } from './shared.js';

export function addProofCommands(program: Command): void {
  const proof = command(program, 'proof', 'check proofs offline', 'quorate proof verify FILE');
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
      (await import('../actions/proof.js')).verifyProof(file, options),
    );
}
