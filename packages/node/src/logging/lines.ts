import { codeOf } from '@quorate/host/system';
import {
  type Decision,
  epochStatementOf,
  limits,
  type Notice,
  type Output,
  placeIn,
} from '@quorate/protocol';
import type { Logger } from 'pino';

const repeatMs = 10_000;
const recent = new Map<string, { since: number; lines: number }>();

/** A peer can cause the same line without end, and must not fill the disk with it. */
function isSpent(fields: object, linesMax: number): boolean {
  const now = performance.now();
  for (const [key, { since }] of recent) if (now - since > repeatMs) recent.delete(key);
  const key = JSON.stringify([fields, linesMax]);
  const entry = recent.get(key) ?? { since: now, lines: 0 };
  recent.set(key, entry);
  return ++entry.lines > linesMax;
}

export function warnSparingly(log: Logger, fields: object, message: string): void {
  if (!isSpent(fields, 1)) log.warn(fields, message);
}

/** For lines that differ in their message, and of which a few in a row are ordinary. */
export function informSparingly(log: Logger, fields: object, message: string): void {
  if (!isSpent(fields, 6)) log.info(fields, message);
}

/** A bug. Its message may quote what it was working on, which may be a secret (rule 7). */
export function logInternalError(log: Logger, error: unknown): void {
  const { name = typeof error, stack = '' } = error instanceof Error ? error : {};
  const frames = stack.split('\n').filter((line) => line.startsWith('    at '));
  const fields = { error: name, cause: codeOf(error), at: frames.map((line) => line.trim()) };
  if (!isSpent(fields, 1)) log.error(fields, 'An internal error was contained. Please report it.');
}

function logDecision(log: Logger, { entry, ballot }: Decision): void {
  const { request, height } = entry;
  const fields = { height, leader: ballot.leader, round: ballot.round };
  const attested = epochStatementOf(entry);
  if (attested) {
    const { namespace, epoch, digest } = attested;
    log.info({ ...fields, namespace, epoch, digest }, 'epoch signed');
  } else if (request.type === 'install') {
    const { generation, members } = request.roster;
    const names = members.map(({ name }) => name);
    log.info({ ...fields, generation, members: names }, 'generation installed');
  } else {
    const kind = request.type === 'change' ? request.change.action.type : request.type;
    // A witness may cosign a million checkpoints a day.
    log[kind === 'checkpoint' ? 'debug' : 'info']({ ...fields, kind }, 'entry decided');
  }
}

function logNotice(log: Logger, notice: Notice): void {
  if (notice.type === 'fault') {
    const { code, culprits, message } = notice.refusal;
    warnSparingly(log, { code, culprits }, message);
  } else if (notice.type === 'round') {
    const { height, round } = notice;
    if (!isSpent({ newRoundAt: height }, 2)) log.info({ height, round }, 'new round');
  } else if (notice.type === 'removed') {
    log.warn(
      { code: 'member-removed', height: notice.height },
      'The admins removed this node from the quorum. Its shard is erased.',
    );
  }
}

/** Logs what a step did. Messages are never logged, since some carry shards (rule 7). */
export function logOutput(log: Logger, { decisions, notices, answers }: Output): void {
  const last = decisions.at(-1);
  const runs = decisions.filter(({ ballot }) => placeIn(ballot).before === 0).length;
  const isCatchingUp = runs > 16 || decisions.length > limits.runEntriesMax;
  if (last && isCatchingUp) log.info({ height: last.entry.height }, 'catching up');
  else for (const decision of decisions) logDecision(log, decision);
  for (const notice of notices) logNotice(log, notice);
  for (const answer of answers) {
    if (answer.type !== 'refusal') continue;
    informSparingly(log, { code: answer.refusal.code }, answer.refusal.message);
  }
}
