import type { Step } from '@quorate/core';

/** A place in a listing: that of a page's `next`, or else the key of an epoch, or else the start. */
export interface Place {
  token?: string;
  afterEpoch?: number;
}

export interface Page {
  /** The newest epoch on it. Keys sort as text, so other pages may have newer ones. */
  newest: number | undefined;
  next: string | undefined;
}

/** Where a log publishes its steps. */
export interface Source {
  /** The steps for this epoch, in the same order for all who ask; none if it is not out yet. */
  stepsAt(epoch: number, signal: AbortSignal): Promise<Step[]>;
  /**
   * For a backlog: what `stepsAt` would give for this epoch and for some that follow it, up to the
   * first that is not out. It makes at most `requestsMax` requests at once.
   */
  stepsFrom(epoch: number, requestsMax: number, signal: AbortSignal): Promise<Step[][]>;
  /** Without a listing, a gap in the source looks like an idle log. */
  pageAt?(place: Place, signal: AbortSignal): Promise<Page>;
  /** Whether this failure of `stepsAt` says that the source had the epoch, and has dropped it. */
  isDropped?(error: unknown): boolean;
}
