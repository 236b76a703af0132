import { isIP } from 'node:net';
import { z } from 'zod';
import { type Format, readDocument, writeDocument } from './documents.js';

const endpointSchema = z.strictObject({ host: z.string().min(1), port: z.int().min(1).max(65535) });
export type Endpoint = z.infer<typeof endpointSchema>;

export const logLevels = ['debug', 'info', 'warn', 'error', 'silent'] as const;

const configSchema = z.strictObject({
  /** Where members and admins connect. */
  listen: endpointSchema,
  /** Where the public read API is served, if anywhere. */
  http: endpointSchema.nullable(),
  logLevel: z.enum(logLevels).default('info'),
});
export type Config = z.infer<typeof configSchema>;

const configFormat: Format<Config> = {
  name: 'quorate-config',
  version: 1,
  title: 'config file',
  schema: configSchema,
};

export function readConfig(path: string): Promise<Config> {
  return readDocument(path, configFormat);
}

export function writeConfig(path: string, config: Config): Promise<void> {
  return writeDocument(path, configFormat, config);
}

export function endpointOf(url: string): Endpoint {
  const { hostname, port, protocol } = new URL(url);
  const defaultPort = protocol === 'http:' ? 80 : 443;
  return { host: hostname.replace(/^\[|\]$/g, ''), port: port ? Number(port) : defaultPort };
}

/** A public name may belong to a router in front, so only loopback is bound as written. */
export function listenerFor(url: string): Endpoint {
  const { host, port } = endpointOf(url);
  const isLoopback = host === 'localhost' || host === '::1' || /^127(\.\d+){3}$/.test(host);
  if (isLoopback) return { host, port };
  return { host: isIP(host) === 6 ? '::' : '0.0.0.0', port };
}
