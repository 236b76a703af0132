import { logKindOf, type Step } from '@quorate/core';
import type { Namespace } from '@quorate/protocol';
import { withRetries } from '../network/retries.js';
import type { Bucket, Source } from './bucket.js';
import { ConiksServer } from './coniks-server.js';
import { FolderBucket } from './folder-bucket.js';
import { S3Bucket } from './s3-bucket.js';
import { Survey } from './survey.js';

const searchPages = 50;

export function bucketAt(source: string, stallMs: number): Bucket {
  if (source.startsWith('file:')) return new FolderBucket(source);
  return new S3Bucket(source, stallMs);
}

export function sourceOf({ log }: Namespace, url: string, stallMs: number): Source {
  const { records } = logKindOf(log);
  return records ? new ConiksServer(url, records, stallMs) : bucketAt(url, stallMs);
}

export interface Newest {
  /** None if the source is empty, and rarely several. */
  steps: Step[];
  /** Otherwise the listing was too long to read, and epochs after a gap may have been missed. */
  isCertain: boolean;
}

/** One search, for a command. It takes many requests, so a hiccup in one does not end it. */
export async function findNewest(bucket: Bucket, signal: AbortSignal): Promise<Newest> {
  const patient: Source = {
    stepsAt: (epoch) => withRetries(() => bucket.stepsAt(epoch, signal), { signal }),
    pageAt: (place) => withRetries(() => bucket.pageAt(place, signal), { signal }),
  };
  const survey = new Survey(patient, signal);
  await survey.look(searchPages);
  const { newest, wasWhole } = survey;
  const steps = newest === undefined ? [] : await patient.stepsAt(newest, signal);
  return { steps, isCertain: wasWhole };
}
