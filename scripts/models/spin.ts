// Has Spin write a verifier for a model, compiles it, runs it, and reads its report.
import { type SpawnSyncReturns, spawnSync } from 'node:child_process';

export type Outcome =
  | { type: 'holds'; states: number }
  | { type: 'violated'; states: number; property: string }
  /** The search was cut short, or ended in an error that is not a named assertion. */
  | { type: 'unclear'; reason: string };

export interface Search {
  /** Holds a copy of the models, and takes the files that Spin and the compiler write. */
  folder: string;
  file: string;
  macros: string[];
  /** Optimising takes longer than a search that stops early. */
  isLong: boolean;
}

const timeoutMs: number = 300_000;
const memoryMegabytes: number = 800;
const depthMax: number = 100_000;

/** Spin calls this one by name to expand macros, so no other compiler can stand in for it. */
const compiler: string = 'gcc';

function run(command: string, args: string[], folder?: string): SpawnSyncReturns<string> {
  return spawnSync(command, args, {
    cwd: folder,
    encoding: 'utf8',
    timeout: timeoutMs,
    killSignal: 'SIGKILL',
  });
}

export function missingTools(): string[] {
  const probes: [command: string, flag: string][] = [
    ['spin', '-V'],
    [compiler, '--version'],
  ];
  return probes.flatMap(([command, flag]) => (run(command, [flag]).status === 0 ? [] : [command]));
}

export function spinVersion(): string {
  return run('spin', ['-V']).stdout.trim();
}

/** The verifier exits with 0 whatever it finds, and says "errors: 0" of a partial search too. */
export function outcomeOf(report: string): Outcome {
  const states = Number(/^\s*(\S+) states, stored/m.exec(report)?.[1]);
  const errors = Number(/errors: (\d+)/.exec(report)?.[1]);
  if (Number.isNaN(states) || Number.isNaN(errors)) {
    return { type: 'unclear', reason: `The verifier gave no counts.\n${report}` };
  }
  const property = /^pan:1: assertion violated (\w+) \(at depth/m.exec(report)?.[1];
  if (property) return { type: 'violated', states, property };
  if (errors > 0) {
    return { type: 'unclear', reason: `The error is not a named assertion.\n${report}` };
  }
  const isCutShort = /not completed|too small|out of memory|MEMLIM|interrupted/i.test(report);
  if (isCutShort || !report.includes('Full statespace search')) {
    return { type: 'unclear', reason: `The search was not complete.\n${report}` };
  }
  return { type: 'holds', states };
}

export function search({ folder, file, macros, isLong }: Search): Outcome {
  // A model is one process, which leaves partial order reduction nothing to do.
  const options = ['-DSAFETY', '-DNOREDUCE', `-DMEMLIM=${memoryMegabytes}`];
  const steps: [command: string, args: string[]][] = [
    ['spin', [...macros.map((macro) => `-D${macro}`), '-a', file]],
    [compiler, [isLong ? '-O2' : '-O0', '-w', ...options, '-o', 'pan', 'pan.c']],
    // -b makes it an error to reach the depth limit, and -w sizes the hash table.
    // -t_reverse changes only the order of the search, which then meets the violations sooner.
    ['./pan', ['-n', '-b', '-t_reverse', `-m${depthMax}`, isLong ? '-w23' : '-w20']],
  ];
  let report = '';
  for (const [command, args] of steps) {
    const { status, signal, error, stdout, stderr } = run(command, args, folder);
    report = `${stdout ?? ''}${stderr ?? ''}`;
    if (error || status !== 0) {
      const cause = error?.message ?? signal ?? `exit code ${status}`;
      return { type: 'unclear', reason: `${command} failed (${cause}).\n${report}` };
    }
  }
  return outcomeOf(report);
}
