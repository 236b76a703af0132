/** Not `URL.canParse`: once optimised, Node 20's misreads Latin-1 text and disagrees with `new URL`. */
export function parseUrl(text: string): URL | undefined {
  try {
    return new URL(text);
  } catch {
    return undefined;
  }
}
