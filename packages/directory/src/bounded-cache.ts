/** Keeps the entries that were used last. */
export class BoundedCache<Value> {
  readonly #generationSize: number;
  // Two generations, because finding the oldest key of one large Map is slow after many deletions.
  #recent = new Map<string, Value>();
  #older = new Map<string, Value>();

  constructor(entriesMax: number) {
    this.#generationSize = Math.floor(entriesMax / 2);
  }

  get size(): number {
    return this.#recent.size + this.#older.size;
  }

  get(key: string): Value | undefined {
    const recent = this.#recent.get(key);
    if (recent !== undefined) return recent;
    const older = this.#older.get(key);
    if (older !== undefined) this.set(key, older);
    return older;
  }

  /** Makes all that are missing in one call. */
  async getOrMake<Item>(
    items: readonly Item[],
    keyOf: (item: Item) => string,
    make: (missing: Item[]) => Promise<Value[]>,
  ): Promise<Value[]> {
    const found = items.map((item) => this.get(keyOf(item)));
    const missing = items.filter((_item, index) => found[index] === undefined);
    if (missing.length === 0) return found as Value[];
    const made = await make(missing);
    for (const [index, item] of missing.entries()) this.set(keyOf(item), made[index] as Value);
    let taken = 0;
    return found.map((value) => value ?? (made[taken++] as Value));
  }

  set(key: string, value: Value): void {
    if (this.#generationSize === 0) return;
    if (this.#recent.size >= this.#generationSize) {
      this.#older = this.#recent;
      this.#recent = new Map();
    }
    this.#recent.set(key, value);
  }
}
