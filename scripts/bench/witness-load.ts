// Logs that keep a witness busy, at little cost to the machine that they share with it.
import { Agent, request } from 'node:http';
import { TestLog, verifyCosignature } from '../../test/support/tlog.js';
import { median } from './measure.js';

export const activeLogs = 64;
export const warmUpMs = 20_000;
const timedMs = 15_000;
/** Enough for 3,200 checkpoints a second. A faster witness is timed for less long. */
const requestsPerLog = 1000;
/** So that a proof has several hashes. */
const firstSize = 1000;
const answerTimeoutMs = 60_000;

/** A log, and the requests that grow it, in order. */
export interface Script {
  log: TestLog;
  bodies: Buffer[];
}

export interface Speed {
  perSecond: number;
  medianMs: number;
  seconds: number;
  /** The share of one core that this process took. */
  ownLoad: number;
}

interface Answer {
  body: Buffer;
  line: string;
  sentAt: number;
  answeredAt: number;
}

export function prepareScripts(): Script[] {
  return Array.from({ length: activeLogs }, (_, index) => {
    const log = new TestLog(`example.org/active/${index}`);
    const bodies = Array.from({ length: requestsPerLog }, () => {
      const oldSize = log.size;
      return Buffer.from(log.append(oldSize === 0 ? firstSize : 1).request(oldSize));
    });
    return { log, bodies };
  });
}

/** Anything but a 200 ends the benchmark. */
function post(agent: Agent, url: string, body: Buffer): Promise<Answer> {
  const sentAt = performance.now();
  return new Promise((resolve, reject) => {
    const options = { method: 'POST', agent, timeout: answerTimeoutMs };
    const asking = request(`${url}/add-checkpoint`, options, (response) => {
      let line = '';
      response.setEncoding('utf8').on('error', reject);
      response.on('data', (text) => {
        line += text;
      });
      response.on('end', () => {
        const { statusCode } = response;
        if (statusCode === 200) resolve({ body, line, sentAt, answeredAt: performance.now() });
        else reject(new Error(`${url} answered ${statusCode}: ${line}`));
      });
    });
    asking.on('timeout', () => asking.destroy(new Error(`${url} did not answer`)));
    asking.on('error', reject).end(body);
  });
}

/** Each lane has one connection and one request in flight. It ends when `next` gives no body. */
async function runLanes(
  urls: string[],
  next: (lane: number, turn: number) => Buffer | undefined,
): Promise<Answer[]> {
  const answers: Answer[] = [];
  const agents = Array.from({ length: activeLogs }, () => new Agent({ keepAlive: true }));
  const runLane = async (agent: Agent, lane: number): Promise<void> => {
    const url = urls[lane % urls.length] ?? '';
    for (let turn = 0, body = next(lane, 0); body; body = next(lane, ++turn)) {
      answers.push(await post(agent, url, body));
    }
  };
  try {
    await Promise.all(agents.map(runLane));
    return answers;
  } finally {
    for (const agent of agents) agent.destroy();
  }
}

function verifyAll(vkey: string, answers: Answer[]): void {
  for (const { body, line } of answers) {
    const note = body.toString('utf8', body.indexOf('\n\n') + 2);
    if (!verifyCosignature(vkey, note, line)) throw new Error(`${line} does not cosign ${note}`);
  }
}

export async function cosignOnce(vkey: string, urls: string[], logs: TestLog[]): Promise<void> {
  const bodies = logs.map((log) => Buffer.from(log.request(0)));
  verifyAll(vkey, await runLanes(urls, () => bodies.pop()));
}

/** The logs are spread evenly over the URLs. */
export async function timeWitness(vkey: string, urls: string[], scripts: Script[]): Promise<Speed> {
  const [startedAt, cpuBefore] = [performance.now(), process.cpuUsage()];
  const from = startedAt + warmUpMs;
  let until = from + timedMs;
  const answers = await runLanes(urls, (lane, turn) => {
    const [body, now] = [scripts[lane]?.bodies[turn], performance.now()];
    // The timed part ends with the first log that runs out, so that all are active throughout.
    if (!body) until = Math.min(until, now);
    return now < until ? body : undefined;
  });
  const { user, system } = process.cpuUsage(cpuBefore);
  const ownLoad = (user + system) / 1000 / (performance.now() - startedAt);
  if (until <= from) throw new Error('The prepared requests ran out during the warm-up');
  verifyAll(vkey, answers);

  const timed = answers.filter(({ answeredAt }) => answeredAt > from && answeredAt <= until);
  const seconds = (until - from) / 1000;
  const medianMs = median(timed.map(({ sentAt, answeredAt }) => answeredAt - sentAt));
  return { perSecond: timed.length / seconds, medianMs, seconds, ownLoad };
}
