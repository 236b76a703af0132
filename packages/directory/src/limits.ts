/** `docs/directory.md` lists these. */
export const directoryLimits = {
  batchEntriesMax: 100_000,
  entryNameBytesMax: 1024,
  valueBytesMax: 64 * 1024,
  /** The cache is most of what a directory holds in memory between epochs. */
  cachedBranchesMax: 300_000,
  cachedVrfProofsMax: 10_000,
  /** With every device in each, this many still fit the size that a client accepts. */
  versionsPerAnswerMax: 400,
  promisesMax: 10_000,
  /** A strict name takes two entries of a batch, and the promises need theirs too. */
  importedPerEpochMax: 40_000,
  /** For another import to end, which may only be clearing its rows away. */
  importWaitMs: 10_000,
  badRowsShownMax: 100,
  bulkNamesMax: 100,
  bulkAnswerBytesMax: 8 * 2 ** 20,
  /** Names that wait for their proofs, over all requests. */
  waitingNamesMax: 1000,
  /** Requests whose proofs are being made. Each holds a connection to the database. */
  provingMax: 8,
  databaseConnectionsMax: 12,
  /** A writer that the database has not heard from for this long loses its lock. */
  writerSilenceMs: 15_000,
  /** Replies that their connections have not taken yet, over all connections. */
  unsentBytesMax: 256 * 2 ** 20,
  bodyBytesMax: 128 * 1024,
  listedKeysMax: 1000,
  connectionsMax: 1024,
  idleMs: 60_000,
} as const;
