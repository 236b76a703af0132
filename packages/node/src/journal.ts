import { type Decision, epochStatementOf, type Notice, type Output } from '@quorate/protocol';
import type { Logger } from 'pino';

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
    log.warn({ code, culprits }, message);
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
