import { type Decision, epochStatementOf, type Notice, type Output } from '@quorate/protocol';
import type { Logger } from 'pino';

const repeatMs = 10_000;
const warnedAt = new Map<string, number>();

/** A peer can cause the same warning without end, and must not fill the disk with it. */
export function warnSparingly(log: Logger, fields: object, message: string): void {
  const now = performance.now();
  for (const [key, at] of warnedAt) if (now - at > repeatMs) warnedAt.delete(key);
  const key = JSON.stringify(fields);
  if (warnedAt.has(key)) return;
  warnedAt.set(key, now);
  log.warn(fields, message);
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
    log.info({ ...fields, kind }, 'entry decided');
  }
}

function logNotice(log: Logger, notice: Notice): void {
  if (notice.type === 'fault') {
    const { code, culprits, message } = notice.refusal;
    warnSparingly(log, { code, culprits }, message);
  } else if (notice.type === 'round') {
    log.info({ height: notice.height, round: notice.round }, 'new round');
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
  if (last && decisions.length > 16) log.info({ height: last.entry.height }, 'catching up');
  else for (const decision of decisions) logDecision(log, decision);
  for (const notice of notices) logNotice(log, notice);
  for (const answer of answers) {
    if (answer.type === 'refusal') log.info({ code: answer.refusal.code }, answer.refusal.message);
  }
}
