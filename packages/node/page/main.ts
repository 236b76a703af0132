// Keeps the page in step with the node.
import type { Status } from '../src/monitoring/status.js';
import { fetchStatus } from './node-api.js';
import { VerifierForm } from './verifier/form.js';
import { showChart, showSilence, showStatus } from './view.js';
import { WitnessCard } from './witness/card.js';

const refreshMs = 3000;
const verifier = new VerifierForm();
const witness = new WitnessCard();
let latest: { status: Status; heardAt: number } | undefined;

async function refresh(): Promise<void> {
  try {
    const heard = { status: await fetchStatus(), heardAt: Date.now() };
    showStatus(heard.status, heard.heardAt);
    verifier.follow(heard.status);
    latest = heard;
    await witness.follow(heard.status);
  } catch {
    // An answer that cannot be shown, such as a proxy's error, is no better than none.
    showSilence(latest?.heardAt);
  }
  setTimeout(refresh, refreshMs);
}

addEventListener('resize', () => latest && showChart(latest.status));
void refresh();
