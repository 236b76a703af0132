import { parentPort, workerData } from 'node:worker_threads';
import { LeafMaker } from '@quorate/core/lookup';
import { useFastestCurve } from '@quorate/host/curve';
import { doLabelJob, type LabelJob } from './label-job.js';

await useFastestCurve();
const maker = new LeafMaker(workerData.configuration, workerData.vrfSecret);
parentPort?.on('message', (job: LabelJob) => parentPort?.postMessage(doLabelJob(maker, job)));
