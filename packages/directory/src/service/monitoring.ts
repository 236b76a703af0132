import type { FastifyInstance } from 'fastify';
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import { readProgress } from '../registry/records.js';
import { type Health, healthOf, type Watched } from './health.js';

const prefix = 'quorate_directory_';
const secondsBuckets = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];

type Reading = (health: Health, watched: Watched) => number | undefined;

/** Each gauge: its help, and how it is read. One that has no value is left out. */
const gauges: Record<string, [string, Reading]> = {
  healthy: ['1 if /healthz passes', ({ problems }) => Number(problems.length === 0)],
  writer: [
    '1 if this process is the writer',
    (_health, { role }) => Number(role.name === 'writer'),
  ],
  signed_epoch: ['The epoch that answers come from', ({ progress }) => progress?.signedEpoch],
  signed_timestamp_seconds: [
    'When the quorum signed that epoch',
    ({ progress }) => progress && progress.signedAt / 1000,
  ],
  open_promises: ['Promises whose epoch is not signed', ({ progress }) => progress?.promises],
  importing_names: [
    'Imported names that no epoch holds yet',
    ({ progress }) => progress?.importing,
  ],
  certificate_expiry_timestamp_seconds: [
    'When the TLS certificate expires',
    (_health, { certificate }) => certificate && certificate.expiresAt / 1000,
  ],
};

/** A registry for one scrape, so that a value that could not be read is not served stale. */
function readingsOf(health: Health, watched: Watched): Registry {
  const registers = [new Registry()] as [Registry];
  for (const [name, [help, read]] of Object.entries(gauges)) {
    const value = read(health, watched);
    if (value !== undefined) new Gauge({ name: prefix + name, help, registers }).set(value);
  }
  const help = 'Epochs, writes and requests for the lock that failed';
  new Counter({ name: `${prefix}failures_total`, help, registers }).inc(watched.role.failureCount);
  return registers[0];
}

function addMetrics(app: FastifyInstance, watched: Watched, health: () => Promise<Health>): void {
  const lasting = new Registry();
  collectDefaultMetrics({ register: lasting });
  const requests = new Histogram({
    name: `${prefix}request_seconds`,
    help: 'How long requests took, by route and status',
    labelNames: ['method', 'route', 'status'],
    buckets: secondsBuckets,
    registers: [lasting],
  });
  app.addHook('onResponse', async ({ method, routeOptions: { url: route } }, reply) => {
    if (route)
      requests.observe({ method, route, status: reply.statusCode }, reply.elapsedTime / 1000);
  });
  app.get('/metrics', async (_request, reply) => {
    const all = Registry.merge([readingsOf(await health(), watched), lasting]);
    return reply.type(all.contentType).send(await all.metrics());
  });
}

export function addMonitoring(app: FastifyInstance, watched: Watched): void {
  const { directory, namespace, role } = watched;
  const health = (): Promise<Health> => healthOf(watched);
  addMetrics(app, watched, health);
  app.get('/status', async () => ({
    namespace,
    ...(await directory.database.snapshot(readProgress)),
    role: role.name,
  }));
  app.get('/healthz', async (_request, reply) => {
    const { problems, warnings } = await health();
    const healthy = problems.length === 0;
    return reply.code(healthy ? 200 : 503).send({ healthy, role: role.name, problems, warnings });
  });
  // For a load balancer. The writer takes registrations even while the quorum is down.
  app.get('/healthz/writer', async (_request, reply) => {
    const isWriting = role.name === 'writer' && (await health()).progress !== undefined;
    return reply.code(isWriting ? 200 : 503).send({ role: role.name });
  });
}
