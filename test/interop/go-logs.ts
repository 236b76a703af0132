// Two real logs that ask a witness for cosignatures.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { scratchDir } from '../support/cli.js';
import { TestLog } from '../support/tlog.js';
import { sigsumLogBinary, tesseraBinary } from './go-tools.js';

export interface Witness {
  url: string;
  vkey: string;
}

/** Without the environment's proxy, and with a limit, since Tessera tries a witness for ever. */
function run(binary: string, args: string[]) {
  return promisify(execFile)(binary, args, { env: {}, timeout: 60_000 });
}

/** Tessera's `posix-oneshot`, which publishes nothing until its witness has cosigned it. */
export class TesseraLog {
  readonly origin: string;
  readonly vkey: string;
  readonly #dir = scratchDir();
  #entries = 0;

  constructor(origin: string) {
    this.origin = origin;
    // The key of the test log with this origin, whose seed is the origin's hash.
    this.vkey = new TestLog(origin).vkey;
    const secret = Buffer.concat([Buffer.of(1), createHash('sha256').update(origin).digest()]);
    const [name, id] = this.vkey.split('+');
    writeFileSync(join(this.#dir, 'key'), `PRIVATE+KEY+${name}+${id}+${secret.toString('base64')}`);
  }

  /** Without a witness, it publishes at once. */
  async append(count: number, witness?: Witness): Promise<{ note: string; stderr: string }> {
    const batch = scratchDir();
    for (let index = 0; index < count; index++) {
      writeFileSync(join(batch, `${index}`), `entry ${this.#entries++}`);
    }
    const [policy, storage] = [join(this.#dir, 'policy'), join(this.#dir, 'log')];
    if (witness)
      writeFileSync(policy, `witness only ${witness.vkey} ${witness.url}\nquorum only\n`);
    const { stderr } = await run(tesseraBinary(), [
      `--storage_dir=${storage}`,
      `--private_key=${join(this.#dir, 'key')}`,
      `--witness_policy_file=${witness ? policy : ''}`,
      `--entries=${batch}/*`,
    ]);
    return { note: readFileSync(join(storage, 'checkpoint'), 'utf8'), stderr };
  }
}

function keyInHex(vkey: string): string {
  return Buffer.from(vkey.slice(-44), 'base64').toString('hex', 1);
}

/** Sigsum's tree, policy reader, witness client and verifier, in the program in `sigsum-log`. */
export async function sigsumLog(seed: string) {
  const vkey = (await run(sigsumLogBinary(), [seed])).stdout.trim();
  const policy = join(scratchDir(), 'policy');

  /** Gives the time of the cosignature that Sigsum verified, or the size in a 409. Else it throws. */
  async function submit(witness: Witness, oldSize: number, size: number) {
    const line = `witness quorate ${keyInHex(witness.vkey)} ${witness.url}`;
    writeFileSync(policy, `log ${keyInHex(vkey)}\n${line}\nquorum quorate\n`);
    const { stdout } = await run(sigsumLogBinary(), [seed, policy, `${oldSize}`, `${size}`]);
    return JSON.parse(stdout) as { cosignedAt: number } | { witnessSize: number };
  }
  return { vkey, origin: vkey.slice(0, vkey.indexOf('+')), submit };
}
