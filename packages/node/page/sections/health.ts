// The one-line verdict at the top of the page.
import type { Concern, ConcernCode, Status } from '../../src/monitoring/status.js';
import { clockTime, counted } from '../format.js';
import type { Tone } from '../widgets.js';

export interface Health {
  tone: Tone;
  headline: string;
  explanation: string;
  problems: string[];
}

type Verdict = Omit<Health, 'problems'>;

/** `named` lists the members or logs that have this concern. */
const headlines: Record<ConcernCode, (named: string) => string> = {
  'write-stalled': () => 'The disk is stalled',
  'ledger-incomplete': () => 'Fetching the ledger again',
  'votes-lost': () => 'Not voting',
  'not-a-member': () => 'Not enrolled',
  'no-shard': () => 'No shard',
  'checks-failing': () => 'Cannot check proofs',
  'ledger-behind': () => 'Behind the other members',
  'history-incomplete': () => 'Fetching older entries',
  'store-rebuilt': () => 'The ledger was damaged',
  'log-lines-dropped': () => 'Log lines are dropped',
  'no-quorum': () => 'No quorum',
  'member-unreachable': (named) => `Running without ${named}`,
  'version-mismatch': (names) => `Another version: ${names}`,
  'ledger-dated-ahead': () => 'The ledger is dated in the future',
  'clock-skew': (named) => `Clocks differ: ${named}`,
  'member-behind': (named) => `Running without ${named}`,
  'member-not-signing': (named) => `Running without ${named}`,
  'source-diverged': (named) => `Source tells another history: ${named}`,
  'log-behind': (named) => `Not being audited: ${named}`,
  'source-failing': (named) => `Source failing: ${named}`,
};

const namedMax = 3;

function headlineOf(worst: Concern, concerns: Concern[]): string {
  const subjects = concerns
    .filter(({ code, severity }) => code === worst.code && severity === worst.severity)
    .map(({ subject }) => subject);
  const more = subjects.length > namedMax ? ` and ${subjects.length - namedMax} more` : '';
  return headlines[worst.code](subjects.slice(0, namedMax).join(', ') + more);
}

function explanationOf({ members, threshold, faultsToSpare, problems }: Status): string {
  if (faultsToSpare < 0) {
    return `Signing takes ${threshold} members, and this node can count on fewer.`;
  }
  if (problems.length > 0) return `This node reports ${counted(problems.length, 'problem')}.`;
  if (members.every(({ canSign }) => canSign)) {
    return `All ${members.length} members are reachable, and the quorum can sign.`;
  }
  const margin = faultsToSpare === 0 ? 'but one more fault would stop it' : 'with room to spare';
  return `The quorum can still sign, ${margin}.`;
}

/** Evidence comes last: it has a card of its own and stays, so it would hide whatever is new. */
function verdictOn(status: Status): Verdict {
  const { concerns, evidence } = status;
  const [worst] = concerns;
  const explanation = explanationOf(status);
  if (worst?.code === 'not-a-member') {
    const explanation = 'This node is not a member of the quorum, and takes no part in signing.';
    return { tone: 'neutral', headline: headlineOf(worst, concerns), explanation };
  }
  if (worst) {
    const tone = worst.severity === 'problem' ? 'bad' : 'warn';
    return { tone, headline: headlineOf(worst, concerns), explanation };
  }
  if (evidence.length > 0) {
    return { tone: 'warn', headline: 'Running, with evidence to review', explanation };
  }
  return { tone: 'good', headline: 'Healthy', explanation };
}

export function healthOf(status: Status): Health {
  return { ...verdictOn(status), problems: status.concerns.map(({ message }) => message) };
}

export function healthOfSilence(heardAt: number | undefined): Health {
  const shown =
    heardAt === undefined
      ? ''
      : `What you see below is from ${clockTime(heardAt)}, and may no longer be true. `;
  return {
    tone: 'bad',
    headline: 'This node is not answering',
    explanation: `${shown}The other members may be fine. This page keeps trying.`,
    problems: [],
  };
}
