// Turns what people type or paste into values, or says what is wrong with it.
import { type Hex, parseHex } from '@quorate/core/bytes';
import { QuorateError } from '@quorate/core/errors';
import { parseUrl } from '@quorate/core/url';

type Parser<T> = (text: string) => T;

export function usage(message: string): QuorateError {
  return new QuorateError('usage', message);
}

export function wholeNumber(flag: string, min = 0, max = Number.MAX_SAFE_INTEGER): Parser<number> {
  return (text: string): number => {
    const value = Number(text.trim());
    if (/^\d+$/.test(text.trim()) && value >= min && value <= max) return value;
    throw usage(`${flag} must be a whole number from ${min} to ${max}, not "${text}".`);
  };
}

export function positiveNumber(flag: string, max: number): Parser<number> {
  return (text: string): number => {
    const value = Number(text.trim());
    if (value > 0 && value <= max) return value;
    throw usage(`${flag} must be a number above 0 and at most ${max}, not "${text}".`);
  };
}

export function hex32(flag: string): Parser<string> {
  return (text: string): Hex => parseHex(text, 32, flag);
}

export function trimmed(text: string): string {
  return text.trim();
}

/** Without the spaces and the one pair of quotation marks that a paste may bring along. */
export function unquoted(text: string): string {
  const [, inner = text] = /^["'`“‘](.*)["'`”’]$/s.exec(text.trim()) ?? [];
  return inner.trim();
}

/** For a flag that may be repeated, or given a list with commas. */
export function listOf(
  parse: (item: string) => string = trimmed,
): (text: string, earlier?: string[]) => string[] {
  return (text: string, earlier: string[] = []): string[] => [
    ...earlier,
    ...text.split(',').filter(trimmed).map(parse),
  ];
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function parseRoot(text: string): { epoch: number; digest: Hex } {
  const [epoch, digest, ...surplus] = text.split('/');
  if (epoch === undefined || digest === undefined || surplus.length > 0) {
    throw usage('--root must be EPOCH/HASH, such as 42/9c78…f9ff.');
  }
  return {
    epoch: wholeNumber('The epoch of --root')(epoch),
    digest: hex32('The hash of --root')(digest),
  };
}

export function originOf(flag: string, ...protocols: string[]): Parser<string> {
  return (text: string): string => {
    const url = parseUrl(text.trim());
    const isBare = url && url.href === `${url.origin}/` && url.port !== '0';
    if (isBare && protocols.includes(url.protocol)) return url.origin;
    throw usage(`${flag} must look like ${protocols[0]}//HOST:PORT, not "${text}".`);
  };
}

export function nameOf(what: string, lengthMax: number): Parser<string> {
  return (text: string): string => {
    const name = text.trim();
    if (/^[A-Za-z0-9][\w.-]*$/.test(name) && name.length <= lengthMax) return name;
    throw usage(
      `The name of a ${what} has up to ${lengthMax} letters, digits, ".", "_" or "-", and starts with a letter or digit; "${text}" does not.`,
    );
  };
}

export const memberName = nameOf('member', 63);
export const namespaceName = nameOf('namespace', 128);

export interface Move {
  name: string;
  url: string;
  httpUrl?: string | undefined;
}

export function moves(text: string, earlier: Move[] = []): Move[] {
  const [, name, url, httpUrl] = /^([^=]+)=([^,]+)(?:,([^,]+))?$/.exec(text) ?? [];
  if (!name || !url) throw usage(`--move must be NAME=URL or NAME=URL,HTTP_URL, not "${text}".`);
  const move = {
    name: memberName(name),
    url: originOf('The URL of --move', 'wss:')(url),
    httpUrl: httpUrl && originOf('The second URL of --move', 'http:', 'https:')(httpUrl),
  };
  return [...earlier, move];
}
