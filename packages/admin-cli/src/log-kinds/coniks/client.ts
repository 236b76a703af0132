// Starts a CONIKS client, and verifies the directory's responses with it.
import { parseHex, toHex } from '@quorate/core/bytes';
import {
  type ConiksAnswer,
  type ConiksBinding,
  ConiksClient,
  type ConiksRequest,
} from '@quorate/core/coniks-client';
import { QuorateError } from '@quorate/core/errors';
import { usage } from '../../flags/values.js';
import { type OutputOptions, print } from '../../terminal/output.js';
import { withMessageIn } from './input.js';
import { createState, withClient } from './state-file.js';

export interface StateOptions extends OutputOptions {
  state: string;
}

interface VerifyOptions extends StateOptions, Omit<ConiksRequest, 'key'> {
  expectKey?: string;
}

function base64Of(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('base64');
}

/** Node skips what is not base64, so only text that it would write back is taken. */
function bytesInBase64(text: string): Uint8Array | undefined {
  const bare = text.replace(/[\s"']/g, '').replace(/=+$/, '');
  const bytes = Buffer.from(bare, 'base64');
  return bare !== '' && base64Of(bytes).replace(/=+$/, '') === bare ? bytes : undefined;
}

export async function init(
  file: string,
  options: StateOptions & { signingKey: string },
): Promise<void> {
  const decoded = bytesInBase64(options.signingKey);
  const signingKey =
    decoded?.length === 32
      ? toHex(decoded)
      : parseHex(options.signingKey, 32, '--signing-key, unless it is 32 bytes in base64,');
  const client = await withMessageIn(file, (text) => ConiksClient.start(signingKey, text));
  await createState(options.state, client);
  print(options, { state: options.state, signingKey, epoch: client.epoch }, [
    `${options.state} now trusts the directory's STR of epoch ${client.epoch}.`,
  ]);
}

function describe(binding: ConiksBinding, name: string): string {
  const subject = `Epoch ${binding.epoch}: ${JSON.stringify(name)}`;
  if (binding.status === 'absent') return `${subject} is not registered.`;
  const verb = binding.status === 'included' ? 'has' : 'is promised';
  return `${subject} ${verb} the key ${base64Of(binding.key)}.`;
}

const promiseLines = {
  none: [],
  open: ['The promise is open. Verify a lookup in the next epoch to see it kept.'],
  kept: ['The directory has kept its promise.'],
};

/** A script that expects a key must not take a valid proof of absence for success. */
function checkRegistered({ bindings, promise }: ConiksAnswer, name: string): void {
  const last = bindings.at(-1);
  if (last?.status !== 'absent' || promise === 'open') return;
  throw new QuorateError('name-unregistered', `${describe(last, name)} A key was expected.`);
}

export async function verify(file: string, options: VerifyOptions): Promise<void> {
  const { type, name, epoch, endEpoch, expectKey } = options;
  const key = expectKey === undefined ? undefined : bytesInBase64(expectKey);
  if (expectKey !== undefined && !key) throw usage('--expect-key must be base64.');
  const { bindings, promise } = await withMessageIn(file, (response) =>
    withClient(options.state, (client) => {
      const answer = client.verify({ type, name, key, epoch, endEpoch }, response);
      if (key) checkRegistered(answer, name);
      return answer;
    }),
  );
  const inBase64 = bindings.map((binding) =>
    binding.status === 'absent' ? binding : { ...binding, key: base64Of(binding.key) },
  );
  print(options, { name, bindings: inBase64, promise }, [
    ...bindings.map((binding) => describe(binding, name)),
    ...promiseLines[promise],
  ]);
}
