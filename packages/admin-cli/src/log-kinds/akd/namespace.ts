import { createInterface } from 'node:readline/promises';
import { type ErrorCode, logKindOf, QuorateError, unlessRefused } from '@quorate/core';
import type { AkdLog } from '@quorate/core/akd';
import { reasonOf } from '@quorate/host/system';
import type { NamespaceAdd } from '@quorate/protocol';
import { sourceUrlOf } from '../../flags/source-url.js';
import { usage } from '../../flags/values.js';
import { warn, withProgress } from '../../terminal/output.js';
import type { Epoch, NewNamespace, Proposal } from '../kind-commands.js';
import { checkFit } from './check-fit.js';
import { type ConfigurationOptions, configurationOf } from './configuration.js';
import { fitOfFile, misfitInRefused } from './misfit.js';

export { findBlobs as epochsIn } from './blobs.js';

/** Slow to load, and `submit` does not need it. */
const blobStores = () => import('./blob-store.js');

/** What the members may say of a proof that was made under another configuration. */
const misfitCodes: ErrorCode[] = [
  'fork',
  'proof-previous-mismatch',
  'proof-current-mismatch',
  'proof-invalid',
];

/** Where Meta publishes its audit blobs. Both logs use `whatsapp_v1`. */
const presetSources = {
  whatsapp: 'https://d4ttn6vhp3mg0.cloudfront.net/',
  messenger: 'https://d2e61astky5m6k.cloudfront.net/',
} as const;

interface AddOptions extends ConfigurationOptions {
  root?: NamespaceAdd['root'] | 'newest';
  yes?: boolean;
  preset?: keyof typeof presetSources;
  source?: string;
}

async function isConfirmed(): Promise<boolean> {
  if (!process.stdin.isTTY) return false;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question('Pin it? [y/N] ').finally(() => terminal.close());
  return /^y(es)?$/i.test(answer.trim());
}

/** The root that everything later is checked from is taken on trust, so a person sees it first. */
async function pinNewest(source: string, isAgreed: boolean): Promise<NamespaceAdd['root']> {
  const search = (await blobStores()).newestAt(source);
  const { steps, isCertain } = await withProgress(
    () => 'Looking for the newest epoch',
    search,
  ).catch((error: unknown) => {
    throw new QuorateError('unreachable', `${source}: ${reasonOf(error)}.`);
  });
  const roots = [...new Set(steps.map(({ epoch, current }) => `${epoch}/${current}`))];
  const [step] = steps;
  if (!step) throw new QuorateError('not-found', `${source} holds no audit blob.`);
  if (roots.length > 1) {
    throw new QuorateError(
      'fork',
      `The newest epoch at ${source} has several roots. Choose with --root: ${roots.join(', ')}`,
    );
  }
  if (!isCertain) {
    warn(`${source} is too long to list whole, so epochs after a gap may have been missed.`);
  }
  process.stderr.write(
    `The newest epoch at ${source} is ${roots[0]}\nNothing up to it will be audited.\n`,
  );
  if (isAgreed || (await isConfirmed())) return { epoch: step.epoch, digest: step.current };
  throw usage(`Nothing was pinned. To pin it, give --root ${roots[0]}, or --yes.`);
}

export async function newNamespace(options: AddOptions): Promise<NewNamespace> {
  const { preset, root, yes = false } = options;
  const log = { kind: 'akd', configuration: configurationOf(options) } as const;
  const source = sourceUrlOf(preset ? presetSources[preset] : options.source);
  if (preset && !root)
    throw usage('This log does not start at epoch 0. Give --root newest, or --root EPOCH/HASH.');
  const settings = { log, source, needsPublisher: source === null };
  if (root !== 'newest') return { ...settings, root: root ?? logKindOf(log).firstRoot() };
  if (source) return { ...settings, root: await pinNewest(source, yes) };
  throw usage('--root newest needs --source or --preset.');
}

export async function checkProposal(
  proposal: Proposal<AkdLog>,
  { sample }: { sample?: string },
): Promise<void> {
  const { source } = proposal;
  if (sample !== undefined) await checkFit(await (await blobStores()).sampleAt(sample), proposal);
  if (source) await checkFit((await blobStores()).sourceAt(source), proposal);
}

export function explainRefusal(
  { code }: QuorateError,
  { step, proof }: Epoch,
  { name, log: { configuration } }: Pick<Proposal<AkdLog>, 'name' | 'log'>,
): string | undefined {
  if (!proof || !misfitCodes.includes(code)) return undefined;
  const fit = unlessRefused(() => fitOfFile(configuration, step, proof.data, name));
  const misfit = fit && misfitInRefused(fit, configuration, step.previous);
  if (!misfit) return undefined;
  return `Epoch ${step.epoch} ${misfit.finding}. "${name}" keeps its configuration, so if this is the right log, add another namespace with ${misfit.flags}.`;
}
