import type { Step } from '@quorate/core';
import { withRetries } from '@quorate/host/network';
import { Survey, type Surveyed } from '../../sources/survey.js';
import type { Bucket } from './bucket.js';
import { FolderBucket } from './folder-bucket.js';
import { S3Bucket } from './s3-bucket.js';

const searchPages = 50;

export function bucketAt(source: string, stallMs: number): Bucket {
  if (source.startsWith('file:')) return new FolderBucket(source);
  return new S3Bucket(source, stallMs);
}

export interface Newest {
  /** None if the source is empty, and rarely several. */
  steps: Step[];
  /** Otherwise the listing was too long to read, and epochs after a gap may have been missed. */
  isCertain: boolean;
}

/** One search, for a command. It takes many requests, so a hiccup in one does not end it. */
export async function findNewest(bucket: Bucket, signal: AbortSignal): Promise<Newest> {
  const patient: Surveyed = {
    stepsAt: (epoch) => withRetries(() => bucket.stepsAt(epoch, signal), { signal }),
    pageAt: (place) => withRetries(() => bucket.pageAt(place, signal), { signal }),
  };
  const survey = new Survey(patient, signal);
  await survey.look(searchPages);
  const { newest, wasWhole } = survey;
  const steps = newest === undefined ? [] : await patient.stepsAt(newest, signal);
  return { steps, isCertain: wasWhole };
}
