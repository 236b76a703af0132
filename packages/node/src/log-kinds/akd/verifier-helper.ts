// The entry point of a thread that hashes some of a large proof's buckets.
import { workerData } from 'node:worker_threads';
import { help } from '@quorate/core/akd';

help(workerData);
