import { attempt } from './errors.js';
/** Not `URL.canParse`: once optimised, Node 20's misreads Latin-1 text and disagrees with `new URL`. */
export function parseUrl(text: string): URL | undefined {
  return attempt(() => new URL(text));
}
