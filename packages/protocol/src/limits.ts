/** Bounds that all members must share. `docs/limits.md` lists them for operators. */
export const limits = {
  /** Fewer cannot bear even one fault. */
  membersMin: 4,
  /** A transcript grows with the square of this, and must fit in one message. */
  membersMax: 64,
  adminsMax: 32,
  /** A `key_id` is one byte, and no two keys may share one. */
  keysMax: 128,
  /** The ledger's state lists them all and is written with every entry. */
  namespacesMax: 256,
  /** The state also keeps the name and the last root of each that was removed. */
  removedNamespacesMax: 1024,
  /** Retired ones included, since each keeps its last head. */
  witnessedLogsMax: 10_000,
  keysPerLogMax: 4,
  originLengthMax: 512,
  /** With the next, it bounds a snapshot. It has room for 6,000 ML-DSA keys. */
  logKeysLengthMax: 12_000_000,
  /** An origin, a size and a root take about a tenth of this. */
  checkpointTextBytesMax: 2048,
  /** What one change to the witness may name, so that it fits in a message. */
  importLogsMax: 5000,
  importBytesMax: 896 * 1024,
  /** A snapshot follows this many entries. A newcomer checks no more than that one by one. */
  snapshotEntries: 1000,
  /** Four times the largest proof seen in production. */
  proofBytesMax: 2 ** 30,
  /** Smaller proofs ride in the request, which saves a connection for each member. */
  inlineProofBytesMax: 128 * 1024,
  messageBytesMax: 2 ** 20,
  /** The largest honest messages, of 64 members, nest 10 deep and hold under 16,000 values. */
  messageJson: { depthMax: 16, valuesMax: 32_768 },
  decisionsPerMessageMax: 128,
  /** Entries that one ballot decides. */
  runEntriesMax: 64,
  /** Entries times members. It bounds the work of a ballot, and lets a run fit in one message. */
  runCommitsMax: 1024,
  /** The checkpoints of one run together, so that the run fits in a message. */
  runCheckpointBytesMax: 256 * 1024,
  /** Epochs that one member holds for its clients, and as many changes and checkpoints. */
  requestsMax: 1024,
  /** How far past the last signed epoch proofs may be checked ahead: enough for a run in each phase. */
  epochsAheadMax: 256,
  /** Checks that run at once on behalf of one leader: one for each epoch that it may hold. */
  checksPerLeaderMax: 1024,
  /** How far an entry's timestamp may lie from a voter's clock. */
  clockSkewMs: 60_000,
  /** A ledger dated further ahead than this is set back. No liar can date it so among sound clocks. */
  setBackMs: 180_000,
  /** How often one member may begin one approved change: a liar cannot replay it without end. */
  ceremoniesPerChangeMax: 8,
  /** After this, any member may close a ceremony whose coordinator has gone. */
  ceremonyMs: 10 * 60_000,
} as const;
