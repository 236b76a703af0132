// Answers that carry no signature, and so count only when an honest member must be among the givers.
import { isDeepStrictEqual } from 'node:util';
import { memberReader, type Reader } from '@quorate/client/documents';
import { QuorateError } from '@quorate/core';
import { faultsOf } from '@quorate/protocol';
import type { Connection } from './connection.js';

type Read<T> = (reader: Reader) => Promise<T>;

/** The first answer that f+1 of the members give alike. It does not wait for the others. */
export function agreedAmong<T>(members: Reader[], what: string, read: Read<T>): Promise<T> {
  const needed = faultsOf(members.length) + 1;
  const answers: T[] = [];
  const failures: string[] = [];
  return new Promise((resolve, reject) => {
    const ask = async (member: Reader): Promise<void> => {
      try {
        const answer = await read(member);
        answers.push(answer);
        const alike = answers.filter((other) => isDeepStrictEqual(other, answer));
        if (alike.length >= needed) resolve(answer);
      } catch (error) {
        if (!(error instanceof QuorateError)) throw error;
        failures.push(error.message);
      }
    };
    const giveUp = (): void => {
      const message = `No ${needed} members say the same of ${what}. Try again, or take one member's word with --via.`;
      reject(new QuorateError('no-quorum', [message, ...failures.sort()].join(' ')));
    };
    Promise.all(members.map(ask)).then(giveUp, reject);
  });
}

/** @throws QuorateError `no-quorum` if too few members agree. */
export function readAgreed<T>(connection: Connection, what: string, read: Read<T>): Promise<T> {
  const { identity, lineage, via, isPinned } = connection;
  if (isPinned) return read(memberReader(identity, via));
  const members = lineage.roster.members.map((member) => memberReader(identity, member));
  return agreedAmong(members, what, read);
}
