import { setTimeout as sleep } from 'node:timers/promises';
import { type ErrorCode, QuorateError, unlessRefused } from '@quorate/core';
import {
  devicesNotIn,
  encodeName,
  type Finding,
  hasExpired,
  type ProvenName,
  quoteName,
  reportOn,
} from '@quorate/core/client';
import { usage } from '../flags/values.js';
import { exitCodes } from '../terminal/exit.js';
import { counted, print, warn } from '../terminal/output.js';
import { describeDevice, describeExpiry } from './describe.js';
import { Inquiry, type InquiryOptions } from './inquiry.js';
import type { NameState } from './state-file.js';

type MonitorOptions = InquiryOptions & { every?: number; acceptThrough?: number };

const provenMisdeeds: ErrorCode[] = ['fork', 'promise-broken'];

function describeFinding(finding: Finding): string[] {
  const { version, problem, key, devices = [], closed } = finding;
  if (problem === 'pruned') return [`Version ${version} was pruned before you saw it.`];
  const state = problem === 'promised' ? 'is promised' : 'is published';
  const content = key ? `with the key ${key}${describeExpiry(finding)}` : 'with no key';
  return [
    `Version ${version} ${state} ${closed ? 'and closes the account' : content}, and you did not make it.`,
    ...devices.map((device) => `  You did not add the device ${describeDevice(device)}.`),
  ];
}

/** A lookup of a name in NFD takes a name that is held so, and not the owner's in NFC. */
async function twinWarnings(name: string, options: MonitorOptions): Promise<string[]> {
  const twin = name.normalize('NFD');
  if (twin === name || !unlessRefused(() => encodeName(twin))) return [];
  const subject = `${quoteName(name)} in Unicode's form NFD`;
  try {
    const inquiry = await Inquiry.begin(twin, { ...options, scope: 'new' });
    const { newest } = await inquiry.verify(await inquiry.remote.answerAbout(twin, inquiry.from));
    return newest > 0 ? [`the directory also holds ${subject}, as another name`] : [];
  } catch (error) {
    // A mere refusal must not let the directory keep the findings about the name from being shown.
    if (!(error instanceof QuorateError) || provenMisdeeds.includes(error.code)) throw error;
    return [`could not check whether the directory holds ${subject} too: ${error.message}`];
  }
}

/** No finding, but not what an owner would take for "all is well" either. */
async function warningsAbout(
  proven: ProvenName,
  { made }: NameState,
  options: MonitorOptions,
): Promise<string[]> {
  const name = quoteName(proven.name);
  const account = proven.versions.at(-1)?.binding;
  const warnings: string[] = [];
  if (proven.newest === 0 && !proven.promise) {
    warnings.push(`${name} is not registered, so there is no key to watch. Check the spelling`);
  }
  if (account && hasExpired(account, Date.now())) warnings.push(`the key of ${name} has expired`);
  // Also in a version that counts as checked, since release 0.1 checks versions without seeing devices.
  const ownDevices = made.flatMap(({ devices = [] }) => devices);
  for (const device of devicesNotIn(ownDevices, account?.devices)) {
    warnings.push(
      `${name} has the device ${device.name}, which was not added with this state file`,
    );
  }
  return [...warnings, ...(await twinWarnings(proven.name, options))];
}

/** Returns whether all is well. */
async function monitorOnce(typed: string, options: MonitorOptions): Promise<boolean> {
  const { inquiry, proven } = await Inquiry.open(typed, { ...options, scope: 'unmonitored' });
  const { name, newest } = proven;
  const { acceptThrough = 0 } = options;
  if (acceptThrough > newest) throw usage(`"${name}" has no version ${acceptThrough} to accept.`);
  const report = reportOn(proven, inquiry.own.made, Math.max(inquiry.checkedBefore, acceptThrough));
  inquiry.own.checkedThrough = report.checkedThrough;
  await inquiry.save();

  const { findings, root } = report;
  const warnings = await warningsAbout(proven, inquiry.own, options);
  for (const warning of warnings) warn(warning);
  const allWell = `Epoch ${root.epoch}: ${name} has ${counted(newest, 'version')}, and none that you did not make.`;
  const lines = findings.length > 0 ? findings.flatMap(describeFinding) : [allWell];
  print(options, { name, ...report, warnings }, lines);
  return findings.length === 0;
}

/** A directory that never answers hides as much as one that answers from an old root. */
function checkSilence(silentMs: number, { maxAge }: MonitorOptions): void {
  if (maxAge === undefined || silentMs <= maxAge * 1000) return;
  throw new QuorateError(
    'root-stale',
    `No answer has verified for ${Math.round(silentMs / 1000)} s, which is longer than --max-age. The directory is down or hiding newer keys.`,
  );
}

export async function monitor(name: string, options: MonitorOptions): Promise<void> {
  let verifiedAt = Date.now();
  for (;;) {
    try {
      if (!(await monitorOnce(name, options))) {
        process.exitCode = exitCodes.refused;
        return;
      }
      verifiedAt = Date.now();
    } catch (error) {
      const isPassing =
        error instanceof QuorateError && ['unreachable', 'busy'].includes(error.code);
      if (!options.every || !isPassing) throw error;
      warn(error.message);
      checkSilence(Date.now() - verifiedAt, options);
    }
    if (!options.every) return;
    await sleep(options.every * 1000);
  }
}
