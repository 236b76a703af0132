/** What a connection to the wss port is for. Those that end in a slash take an argument. */
export const paths = {
  /** Protocol messages between members. */
  peer: '/peer',
  /** Calls from an admin or a publisher. */
  client: '/client',
  /** A voter reads a proof, by its hash, from the leader. */
  proof: '/proof/',
  /** A client sends the proof that it was asked for, by ticket. */
  upload: '/upload/',
  /** Anyone known reads a public document, by its encoded path. */
  read: '/read/',
  /** A member tests a newcomer. */
  exam: '/exam',
} as const;
