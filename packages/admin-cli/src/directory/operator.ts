import { resolve } from 'node:path';
import {
  addCommandFor,
  Certificate,
  createDirectoryFolder,
  directoryPathsIn,
} from '@quorate/directory';
import { readQuorumFile } from '@quorate/host/identity';
import { passphraseOf } from '../flags/passphrase.js';
import type { FolderOptions } from '../flags/shared.js';
import { usage } from '../flags/values.js';
import { type ConfigurationOptions, configurationOf } from '../log-kinds/akd/configuration.js';
import { reportError } from '../terminal/exit.js';
import { print } from '../terminal/output.js';

interface InitOptions extends FolderOptions, ConfigurationOptions {
  quorum: string;
  host: string;
  port: number;
  url?: string;
  database?: string;
  tlsCert?: string;
  tlsKey?: string;
}

async function tlsOf({
  tlsCert,
  tlsKey,
  url,
}: InitOptions): Promise<{ certFile: string; keyFile: string } | undefined> {
  if (!tlsCert && !tlsKey) return undefined;
  if (!tlsCert || !tlsKey) throw usage('Give --tls-cert and --tls-key together.');
  if (!url?.startsWith('https:')) {
    throw usage(
      'With --tls-cert, give --url too: https://NAME:PORT, with a name that the certificate lists.',
    );
  }
  const files = { certFile: resolve(tlsCert), keyFile: resolve(tlsKey) };
  await Certificate.read('.', files);
  return files;
}

/** The pins need an address that clients can reach. */
function urlOf({ url, host, port }: InitOptions): string {
  if (url) return url;
  if (host === '127.0.0.1') return `http://${host}:${port}`;
  throw usage('With --host, give --url too: the address at which clients reach the directory.');
}

export async function init(namespace: string, options: InitOptions): Promise<void> {
  const { dir, host, port, database } = options;
  const configuration = configurationOf(options);
  const tls = await tlsOf(options);
  const pins = await createDirectoryFolder(dir, {
    namespace,
    configuration,
    lineage: await readQuorumFile(options.quorum),
    url: urlOf(options),
    settings: { listen: { host, port }, database, tls },
    passphrase: await passphraseOf(options),
  });
  const paths = directoryPathsIn(dir);
  print(options, { ...pins, pinsFile: paths.pins, credentialFile: paths.credential }, [
    `Made ${dir}. Clients pin ${paths.pins}; writes need the secret in ${paths.credential}.`,
    'An admin of the quorum now runs:',
    `  ${addCommandFor(pins)}`,
    'Then start it:',
    `  quorate directory serve --dir ${dir}`,
  ]);
}

export async function serve(
  options: FolderOptions & { readOnly?: boolean; port?: number },
  signal: AbortSignal,
): Promise<void> {
  const { runDirectory } = await import('@quorate/directory/service');
  await runDirectory({
    ...options,
    passphrase: await passphraseOf(options),
    workerScript: new URL('./label-worker.js', import.meta.url),
    signal,
    // The log often goes to a file. The directory runs on, and publishes once an admin has acted.
    onMisfit: (misfit) => reportError(misfit, false),
  });
}
