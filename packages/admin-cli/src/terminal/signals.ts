// How the commands that run until they are stopped treat signals.
import { constants } from 'node:os';

/** SIGQUIT would otherwise write the process's memory, with its secrets, to a core file. */
const stopSignals = ['SIGINT', 'SIGTERM', 'SIGQUIT'];

/** Log rotation sends some of these. SIGUSR1 would open Node's debugger, and the rest would kill. */
const ignoredSignals = [
  'SIGHUP',
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
  'SIGVTALRM',
  'SIGIO',
  'SIGPWR',
  'SIGSTKFLT',
];

const stopMs = 10_000;

/** A write that hangs would keep even `process.exit` waiting. All that matters is on disk. */
function endAtOnce(): void {
  process.kill(process.pid, 'SIGKILL');
}

function endSoon(): void {
  setTimeout(endAtOnce, stopMs).unref();
}

export function ignoreStraySignals(): void {
  for (const name of ignoredSignals) {
    // On Windows, SIGHUP says that the console is closing, and the process ends in any case.
    if (name in constants.signals) process.on(name, () => undefined);
  }
}

/** Runs a service, and fires `stop` when it should end. A second signal ends the process at once. */
export async function runService(serve: (stop: AbortSignal) => Promise<void>): Promise<void> {
  const stop = new AbortController();
  const askToStop = (): void => {
    stop.abort();
    endSoon();
  };
  ignoreStraySignals();
  for (const name of stopSignals) {
    process.on(name, () => (stop.signal.aborted ? endAtOnce() : askToStop()));
  }
  // A parent that started us with a channel, as the demo does, takes us with it when it dies.
  process.once('disconnect', askToStop).channel?.unref();
  await serve(stop.signal).finally(endSoon);
}
