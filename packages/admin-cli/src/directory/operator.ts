import {
  addCommandFor,
  createDirectoryFolder,
  directoryPathsIn,
  openDirectoryFolder,
} from '@quorate/directory';
import { readQuorumFile } from '@quorate/host/identity';
import { passphraseOf } from '../flags/passphrase.js';
import type { FolderOptions } from '../flags/shared.js';
import { type ConfigurationOptions, configurationOf } from '../log-kinds/akd/configuration.js';
import { reportError } from '../terminal/exit.js';
import { counted, print } from '../terminal/output.js';

export async function init(
  namespace: string,
  options: FolderOptions & ConfigurationOptions & { quorum: string; port: number; url?: string },
): Promise<void> {
  const { dir, port } = options;
  const configuration = configurationOf(options);
  const pins = await createDirectoryFolder(dir, {
    namespace,
    configuration,
    lineage: await readQuorumFile(options.quorum),
    url: options.url ?? `http://127.0.0.1:${port}`,
    settings: { listen: { host: '127.0.0.1', port } },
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
  options: FolderOptions & { readOnly?: boolean },
  signal: AbortSignal,
): Promise<void> {
  const { runDirectory } = await import('@quorate/directory/service');
  await runDirectory({
    ...options,
    passphrase: await passphraseOf(options),
    signal,
    // The log often goes to a file. The directory runs on, and publishes once an admin has acted.
    onMisfit: (misfit) => reportError(misfit, false),
  });
}

export async function prune(options: FolderOptions & { through: number }): Promise<void> {
  const passphrase = await passphraseOf(options);
  const { registry } = await openDirectoryFolder(options.dir, { passphrase });
  const pruned = await registry.prune(options.through).finally(() => registry.directory.close());
  print(options, { pruned }, [`Erased ${counted(pruned, 'replaced key')}.`]);
}
