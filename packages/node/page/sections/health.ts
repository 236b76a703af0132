// The one-line verdict at the top of the page.
import type { Status } from '../../src/monitoring/status.js';
import { clockTime, counted } from '../format.js';
import type { Tone } from '../parts.js';

export interface Health {
  tone: Tone;
  headline: string;
  explanation: string;
  problems: string[];
}

type Verdict = Omit<Health, 'problems'>;

/** Evidence comes last: it has a card of its own and stays, so it would hide whatever is new. */
function verdictOn(status: Status): Verdict {
  const { member, members, threshold, faultsToSpare, problems, evidence } = status;
  if (member === null) {
    const explanation = 'This node is not a member of the quorum, and takes no part in signing.';
    return { tone: 'neutral', headline: 'Not enrolled', explanation };
  }
  if (faultsToSpare < 0) {
    const explanation = `Signing takes ${threshold} members, and this node can count on fewer.`;
    return { tone: 'bad', headline: 'No quorum', explanation };
  }
  if (problems.length > 0) {
    const explanation = `This node reports ${counted(problems.length, 'problem')}.`;
    return { tone: 'bad', headline: 'Needs attention', explanation };
  }
  const out = members.filter(({ reachable, absent }) => absent || !reachable).length;
  if (out > 0) {
    const margin = faultsToSpare === 0 ? 'but one more fault would stop it' : 'with room to spare';
    const explanation = `The quorum can still sign, ${margin}.`;
    return { tone: 'warn', headline: `Running without ${counted(out, 'member')}`, explanation };
  }
  const explanation = `All ${members.length} members are reachable, and the quorum can sign.`;
  if (evidence.length > 0) {
    return { tone: 'warn', headline: 'Running, with evidence to review', explanation };
  }
  return { tone: 'good', headline: 'Healthy', explanation };
}

export function healthOf(status: Status): Health {
  return { ...verdictOn(status), problems: status.problems };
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
