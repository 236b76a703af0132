// What someone agrees to by founding or joining a quorum, and what looks like a mistake in it.
import type { Hex } from '@quorate/core';
import { type AddressOverride, summaryOf } from '@quorate/host/identity';
import { type Card, type Lineage, type Roster, rulesVersionOf } from '@quorate/protocol';
import { table } from '../terminal/output.js';
import { describeStrength, schemeNotes } from './describe.js';

type Terms = ReturnType<typeof summaryOf> & { admins: Roster['admins']; rules: number };

export function termsOf(lineage: Lineage): Terms {
  const rules = rulesVersionOf(lineage.genesis);
  return { ...summaryOf(lineage), admins: lineage.roster.admins, rules };
}

export function describeTerms(lineage: Lineage, ownKey?: Hex): string[] {
  const { publicKey, scheme, generation, members, admins, rules } = termsOf(lineage);
  const mark = (key: Hex): string => (key === ownKey ? '(this folder)' : '');
  return [
    ...table([
      ['Public key', publicKey ?? 'none yet'],
      ['Scheme', scheme],
      ['Generation', `${generation}: ${describeStrength(lineage.roster)}`],
      ['Rules', `version ${rules} at the founding`],
      ['Admins', `${admins.needed} of ${admins.keys.length} must approve a change`],
    ]),
    '',
    ...table([
      ['MEMBER', 'URL', 'READ API', 'KEY', ''],
      ...members.map(({ name, url, httpUrl, identityKey }) => [
        name,
        url,
        httpUrl ?? '-',
        identityKey,
        mark(identityKey),
      ]),
    ]),
    '',
    ...table([['ADMIN KEY', ''], ...admins.keys.map((key) => [key, mark(key)])]),
    '',
    schemeNotes[lineage.roster.scheme],
  ];
}

/** Those that lead to the dialler's own machine, in a roster that spans several. */
export function doubtsAboutUrls(members: Card[]): string[] {
  const ownMachine = /^(localhost|127(\.\d+){3}|0\.0\.0\.0|\[::1?\])$/;
  const local = members.filter(({ url }) => ownMachine.test(new URL(url).hostname));
  if (local.length === members.length) return [];
  return local.map(
    ({ name, url }) =>
      `${name} is at ${url}, which members on other machines cannot reach. Its operator can correct that with "quorate card".`,
  );
}

export function describeOverride({ name, url, rosterUrl }: AddressOverride): string {
  return `This folder dials ${name} at ${url}, in place of ${rosterUrl}.`;
}
