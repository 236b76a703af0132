import { createCipheriv, createDecipheriv, createHash, randomBytes } from 'node:crypto';
import { attempt } from '@quorate/core';
import { z } from 'zod';

const algorithm = 'aes-256-gcm';
const tagBytes = 16;

export const encryptedSchema = z.strictObject({ iv: z.base64(), ciphertext: z.base64() });
export type Encrypted = z.infer<typeof encryptedSchema>;

export function encrypt(key: Uint8Array, value: unknown): Encrypted {
  const iv = randomBytes(12);
  const cipher = createCipheriv(algorithm, key, iv);
  const parts = [cipher.update(JSON.stringify(value)), cipher.final(), cipher.getAuthTag()];
  return { iv: iv.toString('base64'), ciphertext: Buffer.concat(parts).toString('base64') };
}

/** Undefined if the key is wrong or the content was altered. */
export function decrypt<T>(key: Uint8Array, box: Encrypted, schema: z.ZodType<T>): T | undefined {
  return attempt(() => {
    const bytes = Buffer.from(box.ciphertext, 'base64');
    const iv = Buffer.from(box.iv, 'base64');
    const decipher = createDecipheriv(algorithm, key, iv, { authTagLength: tagBytes });
    decipher.setAuthTag(bytes.subarray(-tagBytes));
    const parts = [decipher.update(bytes.subarray(0, -tagBytes)), decipher.final()];
    return schema.parse(JSON.parse(Buffer.concat(parts).toString()));
  });
}

export function sha256Of(data: Uint8Array | string): string {
  return createHash('sha256').update(data).digest('hex');
}
