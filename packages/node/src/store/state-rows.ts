// The ledger's state on disk. A witness's is long, so a write holds only the rows that have changed.
import { attempt } from '@quorate/core';
import { fromRows, type Ledger, toRows } from '@quorate/protocol';
import { StoreDamage } from './damage.js';
import { type Database, type Put, sumOf } from './database.js';

const ledgerSumKey = 'sum/ledger';
const rowsSumKey = 'sum/state';

function ledgerSumOf(height: number, text: string): string {
  return `${height} ${sumOf(height, text)}`;
}

/** Reads the state once, and then gives what to write for each later one. */
export class StateRows {
  readonly #sums = new Map<string, bigint>();
  /** Of all rows together, so that one which is lost or out of date shows too. */
  #total = 0n;
  #stored: Ledger | undefined;

  /** @throws StoreDamage. */
  read(database: Database, ledgerPath: string): Ledger {
    const readRow = (key: string): unknown => {
      const row = database.getSync(`state/${key}`);
      if (row === undefined) return undefined;
      this.#count(key, row);
      return attempt(() => JSON.parse(row));
    };
    const text = database.getSync('ledger') ?? '';
    const ledger = fromRows(
      attempt(() => JSON.parse(text)),
      readRow,
    );
    if (!ledger) throw new StoreDamage(ledgerPath, 'its "ledger" value is missing or malformed');
    // A sum for another height is from before an earlier release ran.
    const sum = database.getSync(ledgerSumKey);
    const isAltered =
      sum?.startsWith(`${ledger.height} `) && sum !== ledgerSumOf(ledger.height, text);
    if (isAltered) throw new StoreDamage(ledgerPath, 'its "ledger" value is altered');
    if (database.getSync(rowsSumKey) !== this.#rowsSumAt(ledger)) {
      throw new StoreDamage(ledgerPath, 'a "state" value is missing or altered');
    }
    this.#stored = ledger;
    return ledger;
  }

  putsOf(ledger: Ledger): Put[] {
    const { brief, rows } = toRows(ledger, this.#stored);
    this.#stored = ledger;
    const text = JSON.stringify(brief);
    const puts: Put[] = [
      ['ledger', text],
      [ledgerSumKey, ledgerSumOf(ledger.height, text)],
    ];
    for (const [key, value] of rows) {
      const row = JSON.stringify(value);
      this.#count(key, row);
      puts.push([`state/${key}`, row]);
    }
    const rowsSum = this.#rowsSumAt(ledger);
    return rowsSum ? [...puts, [rowsSumKey, rowsSum]] : puts;
  }

  #count(key: string, row: string): void {
    const sum = BigInt(`0x${sumOf(key, row)}`);
    this.#total ^= sum ^ (this.#sums.get(key) ?? 0n);
    this.#sums.set(key, sum);
  }

  #rowsSumAt({ height }: Ledger): string | undefined {
    return this.#sums.size > 0 ? `${height} ${this.#total.toString(16)}` : undefined;
  }
}
