// How a command finds the running writer. Only who can read the directory's folder can use it.
import { stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { secretMode } from '@quorate/host/files';
import type { Format } from '@quorate/host/formats';
import { field } from '@quorate/protocol';
import { z } from 'zod';

const controlSchema = z.strictObject({
  /** On loopback. */
  port: z.int().min(1).max(65535),
  /** The command shows this. */
  token: field.hex32,
  /** The writer answers with this, since after a crash another program may have the port. */
  reply: field.hex32,
  /** Tells the writer's folder from a copy of it, whose commands must not reach the writer. */
  folder: z.string(),
});
export type Control = z.infer<typeof controlSchema>;

export const controlFormat: Format<Control> = {
  name: 'quorate-directory-control',
  version: 1,
  title: "directory's control file",
  schema: controlSchema,
  mode: secretMode,
};

export async function folderIdOf(controlPath: string): Promise<string> {
  const { dev, ino } = await stat(dirname(controlPath), { bigint: true });
  return `${dev}/${ino}`;
}
