/** A change to a model, after which the search must find a run that breaks `property`. */
export interface Variant {
  name: string;
  /** The macro that makes the change. */
  flag: string;
  property: string;
}

export interface Model {
  /** In `spec/`. */
  file: string;
  broken: Variant[];
  /** Good ends, which a model that is stuck would never come to. */
  goals: Variant[];
}

function broken(name: string, flag: string, property: string): Variant {
  return { name, flag, property };
}

function goal(name: string, flag: string): Variant {
  return { name, flag, property: 'goalNotReached' };
}

export const models: Model[] = [
  {
    file: 'height.pml',
    broken: [
      broken('no lock rule', 'NO_LOCK_RULE', 'oneEntrySigned'),
      broken('any certificate overrides a lock', 'ANY_CERTIFICATE_OVERRIDES', 'oneEntrySigned'),
      broken('a commit below a promise', 'COMMIT_BELOW_PROMISE', 'oneEntrySigned'),
      broken('many votes in a ballot', 'MANY_VOTES_PER_BALLOT', 'oneEntrySigned'),
      broken('the commit before the lock is synced', 'COMMIT_BEFORE_SYNC', 'oneEntrySigned'),
      broken('the vote before the promise is synced', 'VOTE_BEFORE_SYNC', 'oneEntrySigned'),
      broken('the share goes with the vote', 'SHARE_WITH_VOTE', 'oneEntrySigned'),
      broken('a threshold of two', 'THRESHOLD_OF_TWO', 'oneEntryDecided'),
    ],
    goals: [
      goal('an entry is signed after a lock is overridden', 'REACH_SIGNED_AFTER_OVERRIDE'),
      goal('an entry is signed after a locked voter restarts', 'REACH_SIGNED_AFTER_RESTART'),
    ],
  },
  {
    file: 'runs.pml',
    broken: [
      broken('half a run is taken', 'TAKE_HALF_A_RUN', 'oneEntryDecided'),
      broken('a commit hides where its run began', 'COMMIT_HIDES_START', 'oneEntryDecided'),
      broken('a vote covers the first entry only', 'VOTE_COVERS_FIRST_ENTRY', 'oneEntryDecided'),
      broken('a lock covers the first entry only', 'LOCK_COVERS_FIRST_ENTRY', 'oneEntryDecided'),
    ],
    goals: [
      goal('a run of two is decided', 'REACH_RUN_DECIDED'),
      goal("a lost run's prefix is decided, and then a rival", 'REACH_RIVAL_AFTER_PREFIX'),
    ],
  },
  {
    file: 'roster.pml',
    broken: [
      broken('a threshold of confirmations installs', 'THRESHOLD_CONFIRMS', 'latestShardsOnDisk'),
      broken('the confirmation before the shard', 'CONFIRM_BEFORE_SYNC', 'latestShardsOnDisk'),
      broken('the new shard replaces the old', 'NEW_SHARD_REPLACES_OLD', 'latestShardsOnDisk'),
      broken("only the last pass's shard is kept", 'KEEP_LAST_PASS_ONLY', 'latestShardsOnDisk'),
      broken('the shard write before the ledger write', 'SHARDS_BEFORE_LEDGER', 'ownShardOnDisk'),
      broken('an install closes no other', 'INSTALL_LEAVES_OTHER_OPEN', 'oneRosterPerGeneration'),
      broken('nothing is erased at start-up', 'NO_ERASE_AT_START', 'noSpentShard'),
      broken('no checkers', 'NO_CHECKERS', 'shardsGiveKey'),
      broken('only f checkers', 'ONLY_F_CHECKERS', 'shardsGiveKey'),
    ],
    goals: [
      goal('the honest ceremony wins while both are open', 'REACH_HONEST_INSTALL'),
      goal("the liar's wins, with two passes confirmed", 'REACH_LIARS_INSTALL'),
      goal('both are installed, one after the other', 'REACH_SECOND_INSTALL'),
      goal('an old shard is erased at start-up', 'REACH_ERASE_AT_START'),
    ],
  },
];
