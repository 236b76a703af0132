import { FileFault, type RowOptions, shown } from './rows.js';

/** The position of a column that is not there. */
export const nowhere = -1;

export type Columns = Record<'name' | 'key' | 'policy' | 'expiry' | 'devices', number>;

/** A bare `id` is left out: it is usually the number of a table's row. */
const usualHeadings: Record<keyof Columns, RegExp> = {
  name: /^(name|(user|account|login)(name|id)?|handle|(user)?e?mail(address)?|(phone|mobile)(number)?|e164|msisdn)$/,
  key: /^(identity|signing|ed25519)?(pub|public)?(identity)?key(hex|base64|base64url|b64)?$/,
  policy: /^(((identity|signing|pub|public)?key)?policy|(is)?strict)$/,
  expiry:
    /^((identity|signing|pub|public)?key)?(expir(e|es|y|ation|edat|edon)|valid(until|till|to|thru|through)|notafter)(at|on|date|time|timestamp|ts|unix|epoch|iso|utc|ms|millis|seconds){0,3}$/,
  devices: /^devices$/,
};

/** Normalizing a long run of accents takes quadratic time. */
function simplified(heading: string): string {
  return heading
    .slice(0, 1024)
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

export function isUsualHeading(role: keyof Columns, heading: string): boolean {
  return usualHeadings[role].test(simplified(heading));
}

function positionsOf(role: keyof Columns, headings: string[], chosen?: string | number): number[] {
  if (typeof chosen === 'number') return chosen < headings.length ? [chosen] : [];
  const isExact = chosen !== undefined && headings.includes(chosen);
  return headings.flatMap((heading, position) => {
    if (chosen === undefined) return isUsualHeading(role, heading) ? [position] : [];
    const isChosen = isExact ? heading === chosen : simplified(heading) === simplified(chosen);
    return isChosen ? [position] : [];
  });
}

function listed(headings: string[]): string {
  return headings.slice(0, 12).map(shown).join(', ') + (headings.length > 12 ? ', …' : '');
}

/** Undefined unless the headings have a name and a key. Either can be chosen by its position. */
export function findColumns(
  line: number,
  headings: string[],
  chosenName?: string | number,
  chosenKey?: string | number,
): Columns | undefined {
  const names = positionsOf('name', headings, chosenName);
  const keys = positionsOf('key', headings, chosenKey);
  if (names.length === 0 || keys.length === 0) return undefined;

  function single(role: keyof Columns, positions = positionsOf(role, headings)): number {
    if (positions.length <= 1) return positions[0] ?? nowhere;
    const rivals = listed(positions.map((position) => headings[position] ?? ''));
    const hasFlag = role === 'name' || role === 'key';
    const fix = hasFlag ? `Choose one with --${role}-column.` : 'Remove or rename all but one.';
    throw new FileFault(line, `each of ${rivals} could be the ${role}. ${fix}`);
  }

  const name = single('name', names);
  const key = single('key', keys);
  if (name === key) throw missingColumns(line, headings, {});
  const [policy, expiry, devices] = [single('policy'), single('expiry'), single('devices')];
  return { name, key, policy, expiry, devices };
}

export function missingColumns(line: number, headings: string[], options: RowOptions): FileFault {
  const name = options.nameColumn === undefined ? 'a name' : shown(options.nameColumn);
  const key = options.keyColumn === undefined ? 'a key' : shown(options.keyColumn);
  return new FileFault(
    line,
    `cannot tell the columns for ${name} and ${key} among ${listed(headings)}. Choose them with --name-column and --key-column, which take a heading, a JSON field, or the number of a CSV column.`,
  );
}
