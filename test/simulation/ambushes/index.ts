// Scripts in which a liar picks its victim and its moment, or the quorum is caught at a bad one.
import { type Scheme, schemes } from '@quorate/core/custody';
import { newestVersion } from '@quorate/protocol';
import { play, type Stage } from '../stage.js';
import type { World } from '../world/world.js';
import { correctClocks } from './clocks.js';
import { dealFalsely, resistRemoval, skipHolder } from './dealing.js';
import { bearDistance, inflateRoundTrip } from './distance.js';
import { floodTwice } from './flooding.js';
import {
  askUnableMemberDuringLock,
  forgetRunVotes,
  hideFlawsInRuns,
  shareRuns,
  signAroundLostCheck,
  signAroundStuckLog,
  swapStartOfLock,
  withdrawStartOfRun,
} from './runs.js';
import { holdFetch, starveOfDecisions } from './starving.js';
import {
  blameForUpgrade,
  crashAfterVotes,
  crashBeforeVotes,
  upgradeInCeremony,
  upgradeOutOfSight,
  upgradeTooSoon,
} from './upgrading.js';
import {
  closeIdleHeight,
  inflateRounds,
  keepVotesForChange,
  keepVotesForEpoch,
  leaveEveryHeight,
} from './waiting.js';
import {
  offerFalseSnapshots,
  proposeFalseCheckpoints,
  proposeFalseSnapshots,
  raceRivalTrees,
  repeatChangeAfterRestore,
} from './witnessing.js';

interface Plot {
  name: string;
  script(stage: Stage): Promise<void>;
  sizes?: number[];
  rules?: number[];
  schemes?: readonly Scheme[];
  snapshotEntries?: number;
}

const anyRules = [1, newestVersion];

/** Unless it says otherwise, each is played by four members under the newest rules. */
const plots: Plot[] = [
  { name: 'A member starved of decisions', script: starveOfDecisions, rules: anyRules },
  { name: 'A member starved of runs', script: (stage) => starveOfDecisions(stage, 2) },
  { name: 'A fetch that is never answered', script: holdFetch, rules: anyRules },
  { name: 'High wishes while idle', script: inflateRounds, sizes: [4, 7, 10], rules: anyRules },
  { name: 'Votes kept for an epoch', script: keepVotesForEpoch, sizes: [4, 7], rules: anyRules },
  { name: 'Votes kept for a change', script: keepVotesForChange, sizes: [4, 7], rules: anyRules },
  { name: 'Votes kept through a restart', script: (stage) => keepVotesForChange(stage, true) },
  { name: 'Closing an idle height', script: closeIdleHeight },
  { name: 'One request left at every height', script: leaveEveryHeight },
  { name: 'Clocks a year fast', script: correctClocks, rules: anyRules },
  { name: 'A false reshard', script: (stage) => dealFalsely(stage, []), schemes: ['shamir'] },
  {
    name: 'A false dealing to newcomers',
    script: (stage) => dealFalsely(stage, ['m2', 'm3', 'm4']),
    schemes: ['shamir'],
  },
  { name: 'An install that skips a holder', script: skipHolder },
  { name: 'A leaver that refuses a dealing', script: resistRemoval },
  { name: 'An upgrade too soon', script: upgradeTooSoon, rules: [1] },
  { name: 'An upgrade with a member out of sight', script: upgradeOutOfSight, rules: [1] },
  { name: 'False blame for a refused upgrade', script: blameForUpgrade, rules: [1] },
  { name: 'A crash before the votes for an upgrade', script: crashBeforeVotes, rules: [1] },
  { name: 'A crash after the votes for an upgrade', script: crashAfterVotes, rules: [1] },
  { name: 'An upgrade in a ceremony', script: upgradeInCeremony, rules: [1] },
  { name: 'Two floods', script: floodTwice },
  { name: 'Flaws inside runs', script: hideFlawsInRuns },
  { name: 'A lock with a false start', script: swapStartOfLock },
  { name: 'A backlog beside a lone epoch', script: shareRuns },
  { name: 'A log that one member cannot read', script: signAroundStuckLog },
  { name: 'A check that cannot be repeated', script: signAroundLostCheck },
  { name: 'A locked run whose start is withdrawn', script: withdrawStartOfRun },
  { name: 'A locked epoch that one member cannot check', script: askUnableMemberDuringLock },
  { name: 'Votes for a run lost', script: forgetRunVotes },
  { name: 'Members far apart', script: bearDistance, sizes: [4, 7], rules: anyRules },
  { name: 'A liar that seems far away', script: inflateRoundTrip },
  {
    name: 'Rival trees through every member',
    script: raceRivalTrees,
    sizes: [4, 7],
    snapshotEntries: 3,
  },
  { name: 'False checkpoints', script: proposeFalseCheckpoints },
  { name: 'False snapshots proposed', script: proposeFalseSnapshots, snapshotEntries: 3 },
  { name: 'False snapshots offered', script: offerFalseSnapshots, snapshotEntries: 3 },
  {
    name: 'A change repeated after a restore',
    script: repeatChangeAfterRestore,
    snapshotEntries: 3,
  },
];

export interface Ambush {
  title: string;
  members: number;
  run(): Promise<World>;
}

export function ambushesUnder(scheme: Scheme): Ambush[] {
  return plots
    .filter((plot) => (plot.schemes ?? schemes).includes(scheme))
    .flatMap(({ name, script, sizes = [4], rules: versions = [newestVersion], snapshotEntries }) =>
      sizes.flatMap((members) =>
        versions.map((rules) => {
          const title = `${name}, ${members} members, rules ${rules}`;
          const heading = `${title}. To replay: npm run simulate -- --scheme ${scheme} --ambushes`;
          const charter = { scheme, members, rules, snapshotEntries };
          return { title, members, run: () => play(heading, charter, script) };
        }),
      ),
    );
}
