import { fetchLogs } from '../node-api.js';

/** A log keeps its origin and its place for good, so each is fetched once, and only for a search. */
export class Origins {
  #known: string[] = [];

  /** The places of the logs whose origin holds the text, among the first `count`. */
  async find(text: string, count: number): Promise<number[]> {
    let known = this.#known;
    while (known.length < count) {
      const logs = await fetchLogs(known.length, count - 1);
      if (logs.length === 0) break;
      known = [...known, ...logs.map(({ origin }) => origin.toLowerCase())];
      this.#known = known;
    }
    const wanted = text.toLowerCase();
    return known.flatMap((origin, place) => (origin.includes(wanted) ? [place] : []));
  }
}
