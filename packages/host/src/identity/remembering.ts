import type { Hex, Signer, Verify } from '@quorate/core';
import { sha256Of } from './crypto.js';

const rememberedMax = 8192;
const keptBytesMax = 512;

function claimOf(signature: Hex, message: Uint8Array, publicKey: Hex): string {
  // Hashing a short message would take longer than keeping it.
  const isShort = message.length <= keptBytesMax;
  const text = isShort ? `=${Buffer.from(message).toString('latin1')}` : sha256Of(message);
  return `${signature} ${publicKey} ${text}`;
}

/**
 * A member meets most signatures several times: in a request, a proposal, a lock and a decision.
 * With these it checks each once, and its own never.
 */
export function remembering(signer: Signer, check: Verify): { identity: Signer; verify: Verify } {
  let recent = new Set<string>();
  let older = new Set<string>();
  const remember = (claim: string): void => {
    if (recent.size >= rememberedMax / 2) [older, recent] = [recent, new Set()];
    recent.add(claim);
  };
  const sign = (message: Uint8Array): Hex => {
    const signature = signer.sign(message);
    remember(claimOf(signature, message, signer.publicKey));
    return signature;
  };
  const verify: Verify = (signature, message, publicKey) => {
    const claim = claimOf(signature, message, publicKey);
    if (recent.has(claim) || older.has(claim)) return true;
    const isValid = check(signature, message, publicKey);
    if (isValid) remember(claim);
    return isValid;
  };
  return { identity: { publicKey: signer.publicKey, sign }, verify };
}
