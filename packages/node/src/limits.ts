/** Bounds of one process. `docs/limits.md` lists them, with those that all members share. */
export const hostLimits = {
  /** Connections that have not yet shown a known key. The oldest makes room for a new one. */
  handshakesMax: 256,
  handshakeMs: 5000,
  /** Open connections for one key; every `quorate` command of an admin takes one or two. */
  connectionsPerKeyMax: 64,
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
  callsPerClientMax: 64,
  chunkBytes: 256 * 1024,
  /** Spooled bytes for one client, or for one leader and namespace. More wait their turn. */
  spoolBytesPerOwnerMax: 2 * 2 ** 30,
  /** Spooled bytes in all. A transfer that would pass this fails. */
  spoolBytesMax: 16 * 2 ** 30,
  /** A transfer that has begun is given up after this long without a byte. */
  stallMs: 60_000,
  transferMs: 30 * 60_000,
  /** A newcomer reads the whole ledger before it answers its test. */
  examMs: 10 * 60_000,
  /** Pieces of evidence of one kind against one key, and the bytes of their proofs. */
  evidencePerCulpritMax: 16,
  evidenceBytesPerCulpritMax: 2 * 2 ** 30,
  /** Records in the answer to a range query. */
  rangeMax: 250,
  /** Reported attestations of epochs that the ledger has not reached. */
  unconfirmedReportsMax: 256,
  httpConnectionsMax: 1024,
  httpBodyBytesMax: 16 * 1024,
  documentBytesMax: 64 * 2 ** 20,
} as const;
