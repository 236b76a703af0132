import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseUrl } from '@quorate/core/url';
import { sourceStarts } from '@quorate/protocol';
import { usage } from './values.js';

/** A folder is named by its full path, since each member looks for it on its own machine. */
export function sourceUrlOf(text: string | false | undefined): string | null {
  if (typeof text !== 'string') return null;
  if (!text.includes('://')) return pathToFileURL(resolve(text)).href;
  const url = parseUrl(text);
  if (!url || !sourceStarts.includes(`${url.protocol}//`)) {
    const starts = sourceStarts.join(' or ');
    throw usage(`--source must be a folder or start with ${starts}, not "${text}".`);
  }
  if (['file:', 'unix:'].includes(url.protocol) && url.host) {
    throw usage(`That URL has three slashes: ${url.protocol}///PATH.`);
  }
  if (url.protocol === 'tcp:' && !url.port) throw usage('That URL needs a port: tcp://HOST:PORT.');
  if (url.username || url.password || url.search) {
    throw usage('--source is public, in the ledger, so it takes no credentials or query.');
  }
  return url.href;
}
