import type { Pins } from '@quorate/core/client';
import { secretMode } from '@quorate/host/files';
import type { Format } from '@quorate/host/formats';
import { field } from '@quorate/protocol';
import { z } from 'zod';
import { databaseUrlForm, locationOf } from '../database/place.js';
import { configurationSchema } from '../tree/header.js';

const seconds = z.number().min(0.05).max(86_400);

export const settingsSchema = z.strictObject({
  listen: z.strictObject({ host: z.string().min(1), port: z.int().min(1).max(65535) }),
  /** The pause between two epochs while registrations wait. */
  epochSeconds: seconds.default(2),
  /** An empty epoch is published this often, so that clients can refuse old roots. */
  heartbeatSeconds: seconds.default(300),
  /** Without it, the store is Level, in the folder. */
  database: z.string().refine(locationOf, `expected ${databaseUrlForm}`).optional(),
  /** PEM files. A relative path starts at the directory's folder. */
  tls: z.strictObject({ certFile: z.string().min(1), keyFile: z.string().min(1) }).optional(),
});
export type Settings = z.infer<typeof settingsSchema>;

export const settingsFormat: Format<Settings> = {
  name: 'quorate-directory',
  version: 2,
  versionOf: ({ database, tls }) => (database || tls ? 2 : 1),
  title: "directory's settings file",
  schema: settingsSchema,
  // A database's URL may hold its password.
  mode: secretMode,
};

/** The pins, and where the command finds the directory. */
export type PinsFile = Pins & { url: string };

export const pinsFormat: Format<PinsFile> = {
  name: 'quorate-pins',
  version: 1,
  title: 'pins file',
  schema: z.strictObject({
    url: z.url({ protocol: /^https?$/ }),
    namespace: field.namespaceName,
    configuration: configurationSchema,
    quorumKey: field.hex32,
    vrfKey: field.hex32,
    directoryKey: field.hex32,
  }),
};
