import { quorate, type Result, scratchDir } from '../../support/cli.js';
import type { Reply } from '../http.js';

/** One answer: what must be the very same in main, and what must have the same fields and types. */
export interface Stop {
  same: object;
  body: unknown;
}

/** Notes what a program gets from one build's command, and from one build's servers. */
export class Tour {
  readonly dir = scratchDir();
  /** By the command or route, numbered where it comes again. */
  readonly stops = new Map<string, Stop>();
  readonly commandBuild: string;
  readonly serverBuild: string;

  constructor(commandBuild: string, serverBuild: string) {
    this.commandBuild = commandBuild;
    this.serverBuild = serverBuild;
  }

  /** The arguments must hold --json. */
  async run(...args: string[]): Promise<Result> {
    const env = { QUORATE_ADMIN: `${this.dir}/admin` };
    const result = await quorate(args, { env, build: this.commandBuild });
    if (!result.stdout)
      throw new Error(`quorate ${args.join(' ')} printed nothing: ${result.stderr}`);
    const body = JSON.parse(result.stdout);
    const words = args.slice(0, 2).filter((word) => /^[a-z][a-z-]*$/.test(word));
    this.#note(words.join(' '), { same: { status: result.status, code: body.error?.code }, body });
    return result;
  }

  /** For a command that must succeed. */
  async json(...args: string[]) {
    const { status, stdout } = await this.run(...args, '--json');
    if (status !== 0) throw new Error(`quorate ${args.join(' ')} exited with ${status}: ${stdout}`);
    return JSON.parse(stdout);
  }

  /** The status is checked here too, so that two builds cannot agree on a mistake of the tour's. */
  noteReply(route: string, { body, ...head }: Reply, status = 200): void {
    if (head.status !== status) {
      throw new Error(`${route} answered ${head.status}: ${JSON.stringify(body)}`);
    }
    this.#note(route, { same: { ...head, code: body?.code, outcome: body?.outcome }, body });
  }

  #note(name: string, stop: Stop): void {
    let unique = name;
    for (let count = 2; this.stops.has(unique); count++) unique = `${name} (${count})`;
    this.stops.set(unique, stop);
  }
}
