import { setMaxListeners } from 'node:events';
import { QuorateError } from '@quorate/core';
import type { Identity } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import { type Card, type Report, timing } from '@quorate/protocol';
import { Session } from './session.js';

/** How long one member has to itself before the next is tried as well. */
const headStartMs = 400;

export interface Contact {
  session: Session;
  report: Report;
}

export async function askForReport(session: Session): Promise<Report> {
  const timeoutMs = timing.reportMs + hostLimits.handshakeMs;
  return (await session.call({ type: 'report' }, 'report', timeoutMs)).report;
}

function noneAnswers(failures: QuorateError[]): QuorateError {
  const names = failures.flatMap(({ culprits }) => culprits).sort();
  const outdated = failures.find(({ code }) => code === 'version-unsupported');
  if (outdated) return outdated;
  const stranger = failures.find(({ code }) => code === 'unauthorized');
  if (stranger) {
    const remedy = "Use the folder of one of this quorum's admins or publishers.";
    return new QuorateError('unauthorized', `${stranger.message} ${remedy}`, names);
  }
  const reasons = failures.map(({ message }) => message).sort();
  return new QuorateError('unreachable', `No member answers. ${reasons.join(' ')}`, names);
}

/** The first member that a quorum stands behind, or failing that any that answers. */
export async function findMember(
  identity: Identity,
  candidates: Card[],
  timeoutMs: number,
): Promise<Contact> {
  const waiting = [...candidates];
  const search = new AbortController();
  // Each member tried listens to it, and Node warns of a leak past ten.
  setMaxListeners(0, search.signal);
  const sessions: Session[] = [];
  const contacts: Contact[] = [];
  const failures: QuorateError[] = [];
  const trying = new Set<Promise<void>>();

  const tryMember = async (member: Card): Promise<void> => {
    try {
      const session = await Session.open(identity, member, search.signal);
      sessions.push(session);
      contacts.push({ session, report: await askForReport(session) });
    } catch (error) {
      if (!(error instanceof QuorateError)) throw error;
      failures.push(error);
    }
  };

  const deadline = performance.now() + timeoutMs;
  const best = (): Contact | undefined => contacts.find(({ report }) => report.current);
  while (!best() && waiting.length + trying.size > 0 && performance.now() < deadline) {
    const member = waiting.shift();
    if (member) {
      const attempt: Promise<void> = tryMember(member).finally(() => trying.delete(attempt));
      trying.add(attempt);
    }
    let timer: NodeJS.Timeout | undefined;
    const headStart = new Promise((resolve) => {
      timer = setTimeout(resolve, headStartMs);
    });
    await Promise.race([headStart, ...trying]);
    clearTimeout(timer);
  }

  const chosen = best() ?? contacts[0];
  search.abort();
  for (const session of sessions) if (session !== chosen?.session) session.close();
  if (chosen) return chosen;
  await Promise.all(trying);
  throw noneAnswers(failures);
}
