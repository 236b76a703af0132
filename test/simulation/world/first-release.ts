// What a host of version 1 runs. `launch.ts` puts the released commit's own code in this file's
// place. `npm test` has no history to build that from, and so runs today's behind version 1 links.
export { decodeFrame, ledgerSchema, Member, messageSchema, votingSchema } from '@quorate/protocol';
