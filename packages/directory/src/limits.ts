/** `docs/directory.md` lists these. */
export const directoryLimits = {
  batchEntriesMax: 100_000,
  entryNameBytesMax: 1024,
  valueBytesMax: 64 * 1024,
  /** The cache is most of what a directory holds in memory between epochs. */
  cachedBranchesMax: 100_000,
  cachedVrfProofsMax: 10_000,
  /** Every answer shows all versions of a name, so this bounds its size and cost. */
  versionsMax: 256,
  promisesMax: 10_000,
  bulkNamesMax: 100,
  bulkAnswerBytesMax: 8 * 2 ** 20,
  /** Names that wait for their proofs, over all requests. */
  waitingNamesMax: 1000,
  /** Replies that their connections have not taken yet, over all connections. */
  unsentBytesMax: 256 * 2 ** 20,
  /** Each costs two VRF proofs, of some milliseconds, unless they are cached. */
  versionsPerTurn: 4,
  bodyBytesMax: 128 * 1024,
  listedKeysMax: 1000,
  connectionsMax: 1024,
  idleMs: 60_000,
} as const;
