/** Bounds of one process. `docs/limits.md` lists them, with those that all members share. */
export const hostLimits = {
  /** Connections that have not yet shown a known key. The oldest makes room for a new one. */
  handshakesMax: 256,
  handshakeMs: 5000,
  /** Open connections for one key; every `quorate` command of an admin takes one or two. */
  connectionsPerKeyMax: 64,
  /** For all keys together. The key with the most makes room. */
  knownConnectionsMax: 1024,
  /** What one key may send, counted by `inputCostBytes`: at once, and then in each second. */
  allowanceBytesMax: 32 * 2 ** 20,
  /** A leader passes on what its clients send, so none of them may use up its allowance. */
  allowanceBytesPerSecond: { member: 16 * 2 ** 20, client: 4 * 2 ** 20 },
  /** Honest peers send whole messages. */
  fragmentsMax: 64,
  pingMs: 5000,
  /** A connection that shows no sign of life for this long is closed. */
  idleMs: 20_000,
  /** Messages from one connection that wait for their turn before reading from it pauses. */
  queuedPerConnectionMax: 16,
  /** From all connections of one peer, past which its messages are dropped. */
  queuedPerPeerMax: 48,
  /** Unsent bytes for one peer, past which messages are dropped; the protocol asks again. */
  unsentBytesMax: 8 * 2 ** 20,
  /** A quarter of what a member holds, so that one publisher cannot crowd out the others. */
  callsPerClientMax: 256,
  /** For a member's own key. Even f of them together hold few of a member's requests. */
  callsPerOperatorMax: 4,
  chunkBytes: 256 * 1024,
  /** Spooled bytes for one client, or for one leader and namespace. More wait their turn. */
  spoolBytesPerOwnerMax: 2 * 2 ** 30,
  /** Each takes a connection and a file. */
  transfersPerOwnerMax: 8,
  /** HTTP bodies that are not yet known to be the signed ones. Together they count as one owner. */
  unprovenUploadsMax: 32,
  /** How long a checkpoint is led, while a quorum is in reach and does not decide. */
  checkpointMs: 10_000,
  /** How long an announced epoch is waited for. */
  announcementMs: 60_000,
  /** Spooled bytes in all. A transfer that would pass this fails. */
  spoolBytesMax: 16 * 2 ** 30,
  /** A transfer that has begun is given up after this long without a byte. */
  stallMs: 60_000,
  transferMs: 30 * 60_000,
  /** A newcomer catches up with the ledger before it answers its test. */
  examMs: 10 * 60_000,
  /** Pieces of evidence of one kind against one key, and the bytes of their proofs. */
  evidencePerCulpritMax: 16,
  evidenceBytesPerCulpritMax: 2 * 2 ** 30,
  /** A piece holds two decisions at most, each of which may import thousands of logs. */
  evidenceFileBytesMax: 4 * 2 ** 20,
  /** Items in the answer to a range query. */
  rangeMax: 250,
  /** Reported attestations of epochs that the ledger has not reached. */
  unconfirmedReportsMax: 256,
  httpConnectionsMax: 1024,
  httpBodyBytesMax: 16 * 1024,
  /** A checkpoint may come with dozens of other witnesses' lines, of 3 kB each under ML-DSA. */
  checkpointBodyBytesMax: 128 * 1024,
  textBytesMax: 64 * 2 ** 20,
  /** Above the largest state that the ledger's limits allow. */
  snapshotBytesMax: 128 * 2 ** 20,
  snapshotMs: 10 * 60_000,
  /** Past this many damaged ledgers beside its own, a node stops: the disk is failing. */
  damagedCopiesMax: 3,
  /** Log lines that standard output has not taken yet. Further lines are dropped. */
  unwrittenLogBytesMax: 2 ** 20,
} as const;

/** What input costs its sender beside its length, in bytes that would take as long to read. */
export const inputCostBytes = {
  frame: 8 * 1024,
  value: 64,
  /** A `fetch` is short, but its answer is not. */
  fetch: 512 * 1024,
  /** A connection that was closed for what it sent. */
  refusal: 4 * 2 ** 20,
} as const;
