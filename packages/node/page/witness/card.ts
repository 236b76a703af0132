import type { Status } from '../../src/monitoring/status.js';
import { byId } from '../dom.js';
import { grouped } from '../format.js';
import { fetchLogs } from '../node-api.js';
import { patch, patchUnlessSelected } from '../patch.js';
import { Origins } from './origins.js';
import { logTable, witnessFacts } from './rows.js';

const pageSize = 20;

/** The witness and its logs. There may be thousands, so a refresh fetches only those in view. */
export class WitnessCard {
  readonly #previous = byId('logs-previous', HTMLButtonElement);
  readonly #next = byId('logs-next', HTMLButtonElement);
  readonly #wanted = byId('log-origin', HTMLInputElement);
  readonly #origins = new Origins();
  #count = 0;
  #now = 0;
  /** The place of the first log in view. */
  #first = 0;
  #lastFound = -1;
  #loads = 0;

  constructor() {
    this.#previous.addEventListener('click', () => this.#goTo(this.#first - pageSize));
    this.#next.addEventListener('click', () => this.#goTo(this.#first + pageSize));
    this.#wanted.addEventListener('input', () => {
      this.#lastFound = -1;
      this.#tell('');
    });
    byId('log-finder').addEventListener('submit', (event) => {
      event.preventDefault();
      this.#findNext().catch(() => this.#tell('The node did not give its logs. Try again.'));
    });
  }

  /** Never fails for the logs' sake, since the node's health does not hang on them. */
  async follow({ witness, now }: Status): Promise<void> {
    byId('witness').hidden = !witness;
    if (!witness) return;
    this.#count = witness.logs;
    this.#now = now;
    patchUnlessSelected(byId('witness-facts'), witnessFacts(witness));
    byId('log-finder').hidden = witness.logs <= pageSize;
    await this.#goTo(this.#first);
  }

  async #goTo(place: number): Promise<void> {
    const first = Math.max(0, Math.min(place, this.#count - 1));
    const end = Math.min(first + pageSize, this.#count);
    this.#first = first;
    this.#previous.disabled = first === 0;
    this.#next.disabled = end === this.#count;
    const load = ++this.#loads;
    const logs = await fetchLogs(first, first + pageSize - 1).catch(() => undefined);
    // A slow answer must not replace a later one.
    if (load !== this.#loads) return;
    byId('logs-failure').hidden = logs !== undefined;
    if (!logs) return;
    patchUnlessSelected(byId('witness-logs'), logTable(logs, this.#now));
    patch(byId('logs-range'), [
      `${grouped(first + 1)} to ${grouped(end)} of ${grouped(this.#count)}`,
    ]);
  }

  async #findNext(): Promise<void> {
    const places = await this.#origins.find(this.#wanted.value.trim(), this.#count);
    const place = places.find((one) => one > this.#lastFound) ?? places[0];
    if (place === undefined) return this.#tell('No origin has this text.');
    this.#lastFound = place;
    await this.#goTo(place);
    const number = grouped(places.indexOf(place) + 1);
    this.#tell(`Match ${number} of ${grouped(places.length)} is in the first row.`);
  }

  #tell(outcome: string): void {
    patch(byId('log-found'), [outcome]);
  }
}
