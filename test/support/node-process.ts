import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { type RunOptions, spawnQuorate } from './cli.js';

export type LogLine = { msg: string } & Record<string, unknown>;

/** A running node or directory, with all that it has logged. */
export class ServerProcess {
  readonly child: ChildProcess;
  readonly log: LogLine[] = [];
  readonly ready: Promise<void>;
  /** Resolves with the exit code. */
  readonly exited: Promise<number | null>;
  stderr = '';

  constructor(args: string[], options: RunOptions = {}) {
    const child = spawnQuorate(args, options);
    this.child = child;
    child.stderr.on('data', (data: Buffer) => {
      this.stderr += data.toString();
    });
    const killOnExit = (): boolean => child.kill('SIGKILL');
    process.setMaxListeners(0).once('exit', killOnExit);
    this.exited = once(child, 'close').then(([status]) => {
      process.off('exit', killOnExit);
      return status;
    });
    this.ready = new Promise((resolve, reject) => {
      createInterface({ input: child.stdout }).on('line', (text) => {
        const line: LogLine = JSON.parse(text);
        this.log.push(line);
        if (line.msg === 'ready') resolve();
      });
      void this.exited.then(() =>
        reject(new Error(`"quorate ${args.join(' ')}" stopped: ${this.stderr}`)),
      );
    });
    this.ready.catch(() => undefined);
  }

  get isRunning(): boolean {
    return this.child.exitCode === null && this.child.signalCode === null;
  }

  stop(signal: NodeJS.Signals = 'SIGKILL'): Promise<number | null> {
    this.child.kill(signal);
    return this.exited;
  }
}

/** A running `quorate node`. */
export class NodeProcess extends ServerProcess {
  constructor(dir: string, flags: string[] = [], env: Record<string, string> = {}, build?: string) {
    super(['node', '--dir', dir, ...flags], { env, build });
  }
}
