import type { NamespaceStatus, Status } from '../../src/monitoring/status.js';
import { byId } from '../dom.js';
import { fetchInfo, fetchLatestAttestation } from '../node-api.js';
import { checkAttestations, keysIn } from './check.js';
import { acceptance, notChecked, refusal } from './verdict.js';

/** The box that verifies a pasted attestation. It goes on working when the node does not. */
export class VerifierForm {
  readonly #attestation = byId('attestation', HTMLTextAreaElement);
  readonly #key = byId('pinned-key', HTMLInputElement);
  readonly #useLatest = byId('use-latest');
  readonly #verdict = byId('verdict');
  #keyWasEdited = false;
  #keyFromNode: string | undefined;
  /** The last `/info` that the node gave. */
  #info: unknown;
  #newest: NamespaceStatus | undefined;

  constructor() {
    const form = byId('verifier');
    form.addEventListener('submit', (event) => {
      event.preventDefault();
      void this.#verify();
    });
    form.addEventListener('input', ({ target }) => {
      if (target === this.#key) this.#keyWasEdited = true;
      // A verdict must never stand beside text that it was not about.
      this.#verdict.replaceChildren();
    });
    this.#useLatest.addEventListener('click', () => void this.#tryLatest());
  }

  follow({ namespaces, publicKey }: Status): void {
    this.#newest = namespaces.toSorted((a, b) => b.signedAt - a.signedAt)[0];
    this.#useLatest.hidden = this.#newest === undefined;
    if (publicKey !== null && !keysIn(this.#info).includes(publicKey)) void this.#refreshInfo();
  }

  async #refreshInfo(): Promise<void> {
    this.#info = (await fetchInfo()) ?? this.#info;
    if (this.#keyFromNode !== undefined) return;
    // The first key leads to every later one, while the newest vouches for nothing before it.
    this.#keyFromNode = keysIn(this.#info)[0];
    if (!this.#keyWasEdited) this.#key.value = this.#keyFromNode ?? '';
  }

  async #verify(): Promise<void> {
    this.#verdict.replaceChildren();
    await this.#refreshInfo();
    try {
      const checked = checkAttestations(this.#attestation.value, this.#key.value, this.#info);
      this.#verdict.replaceChildren(acceptance(checked, this.#keyFromNode));
    } catch (error) {
      this.#verdict.replaceChildren(refusal(error));
    }
  }

  async #tryLatest(): Promise<void> {
    if (!this.#newest) return;
    try {
      this.#attestation.value = JSON.stringify(await fetchLatestAttestation(this.#newest));
    } catch {
      this.#verdict.replaceChildren(notChecked('The node did not give its latest attestation.'));
      return;
    }
    await this.#verify();
  }
}
