import { isIP } from 'node:net';
import { type Format, readVersioned, writeVersioned } from '@quorate/host/formats';
import { hostOf, portOf } from '@quorate/host/network';
import { logLevels } from '@quorate/host/system';
import { z } from 'zod';

const endpointSchema = z.strictObject({ host: z.string().min(1), port: z.int().min(1).max(65535) });
export type Endpoint = z.infer<typeof endpointSchema>;

const defaultRetentionSeconds = 7 * 86_400;

const seconds = z.number().min(0.1).max(86_400);

const configSchema = z.strictObject({
  /** Where members and admins connect. */
  listen: endpointSchema,
  /** Where the public read API is served, if anywhere. */
  http: endpointSchema.nullable(),
  /** Whether that port also takes epochs. It is left out by default, as release 0.1 would refuse it. */
  publishing: z.boolean().optional(),
  /** How long a witness keeps its checkpoints. It is left out by default, for the same reason. */
  retention: z.strictObject({ checkpointSeconds: z.number().min(1) }).optional(),
  logLevel: z.enum(logLevels).default('info'),
  sources: z
    .strictObject({
      /** The longest wait between two looks at an idle source. */
      pollSeconds: seconds.default(8),
      /** A request to a source is given up after this long without a byte. */
      stallSeconds: seconds.default(20),
    })
    .prefault({}),
  /** How far a namespace may lag behind its source before `/healthz` fails. */
  health: z
    .strictObject({
      lagEpochsMax: z.int().nonnegative().default(10),
      lagSecondsMax: seconds.default(300),
    })
    .prefault({}),
});
export type Config = z.infer<typeof configSchema>;

const configFormat: Format<Config> = {
  name: 'quorate-config',
  version: 1,
  title: 'config file',
  schema: configSchema,
};

export function retentionMsOf({ retention }: Config): number {
  return (retention?.checkpointSeconds ?? defaultRetentionSeconds) * 1000;
}

export function readConfig(path: string): Promise<Config> {
  return readVersioned(path, configFormat);
}

export function writeConfig(path: string, config: z.input<typeof configSchema>): Promise<void> {
  return writeVersioned(path, configFormat, configSchema.parse(config));
}

/** A public name may belong to a router in front, so only loopback is bound as written. */
export function listenerFor(url: string): Endpoint {
  const parsed = new URL(url);
  const [host, port] = [hostOf(parsed), portOf(parsed)];
  const isLoopback = host === 'localhost' || host === '::1' || /^127(\.\d+){3}$/.test(host);
  if (isLoopback) return { host, port };
  return { host: isIP(host) === 6 ? '::' : '0.0.0.0', port };
}
