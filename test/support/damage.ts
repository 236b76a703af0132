// What disks and people do to the files of a stopped node's store.
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Dice } from '../simulation/world/dice.js';

export interface Damage {
  /** From the node's folder. */
  file: string;
  description: string;
  /** What each file holds afterwards; undefined if it is gone. */
  contents: Record<string, Buffer | undefined>;
}

/** Without LevelDB's lock and its diagnostics, which hold no data. */
export function storeFilesIn(dir: string): string[] {
  const inLevel = readdirSync(join(dir, 'ledger'))
    .filter((name) => !/^(LOCK|LOG)/.test(name))
    .sort()
    .map((name) => join('ledger', name));
  return existsSync(join(dir, 'votes.json')) ? [...inLevel, 'votes.json'] : inLevel;
}

export function withFlippedBit(bytes: Buffer, at: number, bit = 0): Buffer {
  const flipped = Buffer.from(bytes);
  flipped.writeUInt8(flipped.readUInt8(at) ^ (1 << bit), at);
  return flipped;
}

function kindOf(file: string): string {
  return file.replace(/\d+/, '');
}

/** `donors` are other folders: earlier copies of this node's, and other members'. */
export function chooseDamage(dice: Dice, dir: string, donors: Record<string, string>): Damage {
  const files = storeFilesIn(dir);
  // The log holds the latest votes, so it is hit more often.
  const logs = files.filter((name) => name.endsWith('.log'));
  const file = dice.pick([...files, ...logs, ...logs]);
  const bytes = readFileSync(join(dir, file));
  const anywhere = dice.between(0, bytes.length - 1);
  const at = dice.chance(0.3) ? Math.max(anywhere, bytes.length - dice.between(1, 300)) : anywhere;
  const damage = (description: string, content?: Buffer): Damage => ({
    file,
    description: `${file} ${description}`,
    contents: { [file]: content },
  });

  const deed = dice.pick(['flip', 'flip', 'flip', 'cut', 'cut', 'remove', 'exchange', 'replace']);
  if (deed === 'flip') {
    return damage(`has a bit flipped at ${at}`, withFlippedBit(bytes, at, dice.between(0, 7)));
  }
  if (deed === 'cut') return damage(`is cut at ${at}`, bytes.subarray(0, at));
  if (deed === 'remove') return damage('is missing');
  if (deed === 'exchange') {
    const other = dice.pick(files.filter((name) => name !== file));
    const contents = { [file]: readFileSync(join(dir, other)), [other]: bytes };
    return { file, description: `${file} is exchanged with ${other}`, contents };
  }
  const [donor, donorDir] = dice.pick(Object.entries(donors));
  const alike = dice.pick(storeFilesIn(donorDir).filter((name) => kindOf(name) === kindOf(file)));
  return damage(`is replaced by ${alike} of ${donor}`, readFileSync(join(donorDir, alike)));
}

export function inflict(dir: string, { contents }: Pick<Damage, 'contents'>): void {
  for (const [file, content] of Object.entries(contents)) {
    if (content) writeFileSync(join(dir, file), content);
    else rmSync(join(dir, file));
  }
}
