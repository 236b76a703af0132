// The work that a thread is given: the VRF for some versions of some names.
import type { Freshness, LeafMaker } from '@quorate/core/lookup';

/** The place of one leaf. */
export interface Slot {
  name: Uint8Array;
  freshness: Freshness;
  version: number;
}

/** Names are in hex, since sending a small Buffer would copy the whole pool that it lies in. */
export interface LabelJob {
  withProofs: boolean;
  slots: [name: string, freshness: Freshness, version: number][];
}

export const labelBytes = 32;

/** Each slot's label, followed by its proof if that is asked for. All have the same length. */
export function doLabelJob(maker: LeafMaker, { withProofs, slots }: LabelJob): Uint8Array {
  const parts = slots.flatMap(([hex, freshness, version]) => {
    const name = Buffer.from(hex, 'hex');
    if (!withProofs) return [maker.label(name, freshness, version)];
    const { label, vrfProof } = maker.proveLabel(name, freshness, version);
    return [label, vrfProof];
  });
  return new Uint8Array(Buffer.concat(parts));
}
