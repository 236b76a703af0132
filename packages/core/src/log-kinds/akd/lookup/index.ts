// An entry point of its own, so that auditing a blob never loads the curve.
export {
  decodeAbsenceProof,
  decodeHistoryProof,
  decodeLookupProof,
  encodeAbsenceProof,
  encodeHistoryProof,
  encodeLookupProof,
} from './codec.js';
export { type Freshness, LeafMaker } from './leaves.js';
export { futureMarkers, lookupMarker, pastMarkers } from './markers.js';
export type {
  AbsenceProof,
  DirectoryView,
  HistoryProof,
  LookupProof,
  NameVersion,
  PresenceProof,
  UpdateProof,
  VersionProof,
} from './proofs.js';
export {
  checkOrder,
  type HistoryEntry,
  type HistoryOptions,
  verifyHistory,
  verifyUpdates,
} from './verify-history.js';
export { verifyAbsence, verifyLookup } from './verify-lookup.js';
