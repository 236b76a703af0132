// Runs the manual's own commands, with real nodes on loopback.
import { readFileSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { quorate, type Result, scratchDir } from './cli.js';
import { NodeProcess } from './node-process.js';
import { PortBlock } from './ports.js';

/** The text of each `sh` block of a page in docs/, or of its section with that `##` heading. */
export function shellBlocksOf(page: string, heading?: string): string[] {
  const text = readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8');
  const section = heading
    ? text.split(/^## /m).find((part) => part.startsWith(`${heading}\n`))
    : text;
  if (!section) throw new Error(`${page} has no section "${heading}"`);
  return [...section.matchAll(/```sh\n(.*?)```/gs)].map(([, block = '']) => block);
}

/** A scratch folder, which is the working directory until the test ends, and the nodes in it. */
export class Rehearsal {
  readonly ports: PortBlock;
  readonly #nodes = new Map<string, NodeProcess>();
  readonly #portsByAddress = new Map<string, number>();

  private constructor(ports: PortBlock) {
    this.ports = ports;
  }

  static async begin(): Promise<Rehearsal> {
    const rehearsal = new Rehearsal(await PortBlock.reserve());
    const originalCwd = process.cwd();
    process.chdir(scratchDir());
    onTestFinished(async () => {
      process.chdir(originalCwd);
      await rehearsal.stopNodes();
      rehearsal.ports.release();
    });
    return rehearsal;
  }

  node(dir: string): NodeProcess {
    const node = this.#nodes.get(dir);
    if (!node) throw new Error(`${dir} was never started`);
    return node;
  }

  async stopNodes(): Promise<void> {
    await Promise.all([...this.#nodes.values()].map((node) => node.stop('SIGTERM')));
  }

  /** Each of the manual's `wss` addresses becomes a port of its own, and so does each HTTP port. */
  onLoopback(text: string): string {
    return text
      .replace(/wss:\/\/[\w.]+:7400/g, (address) => {
        const port = this.#portsByAddress.get(address) ?? this.ports.take();
        this.#portsByAddress.set(address, port);
        return `wss://127.0.0.1:${port}`;
      })
      .replace(/--http-port 7401/g, () => `--http-port ${this.ports.take()}`);
  }

  /**
   * Every command must succeed without a warning, and the last one's output is returned.
   * `quorate node` starts or restarts a node, and `quorate status` is repeated until all is well.
   */
  async run(...blocks: string[]): Promise<string> {
    const lines = blocks.flatMap((block) => block.replaceAll('\\\n', '').trim().split('\n'));
    let output = '';
    for (const line of lines.map((text) => text.trim())) {
      const [, dir, flags = ''] = /^quorate node --dir (\S+) ?(.*)/.exec(line) ?? [];
      if (dir) {
        await this.#nodes.get(dir)?.stop('SIGTERM');
        this.#nodes.set(dir, new NodeProcess(dir, flags.split(' ').filter(Boolean)));
        continue;
      }
      const outcome = async (): Promise<object> => {
        const { status, stdout, stderr } = await this.attempt(line);
        output = stdout;
        return { line, status, stderr };
      };
      const success = { line, status: 0, stderr: '' };
      if (line.startsWith('quorate status ')) await expect.poll(outcome).toEqual(success);
      else expect(await outcome()).toEqual(success);
    }
    return output;
  }

  /** One line, in as much of a shell as the manual uses: `echo`, `"$(cat FILE)"` and `> FILE`. */
  async attempt(line: string): Promise<Result> {
    await Promise.all([...this.#nodes.values()].map(({ ready }) => ready));
    const [command = '', outputFile] = this.onLoopback(line)
      .replace(/"\$\(cat (\S+)\)"/g, (_all, file) => readFileSync(file, 'utf8'))
      .split(' > ');
    const [program, ...args] = command.trim().split(/\s+/);
    const result =
      program === 'echo'
        ? { status: 0, stdout: `${args.join(' ')}\n`, stderr: '' }
        : await quorate(args);
    if (outputFile) writeFileSync(outputFile, result.stdout);
    return result;
  }
}
