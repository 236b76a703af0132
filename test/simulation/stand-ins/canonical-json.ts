// Takes the place of 'canonicalize', and gives the same text for all that the protocol hashes.
// Each member would otherwise spell out each entry anew, several times in each ballot.
const texts = new WeakMap<object, string>();
const needsNoEscape = /^[\w .:/-]*$/;

function textOf(value: unknown): string {
  if (typeof value === 'string' && needsNoEscape.test(value)) return `"${value}"`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  let text = texts.get(value);
  if (text === undefined) {
    text = canonicalize(value);
    // Only larger values pay for their place here. None is altered once it has been hashed.
    if (text.length > 200) texts.set(value, text);
  }
  return text;
}

export default function canonicalize(value: object): string {
  if (Array.isArray(value)) return `[${value.map(textOf).join(',')}]`;
  let text = '';
  for (const key of Object.keys(value).sort()) {
    const field = (value as Record<string, unknown>)[key];
    if (field !== undefined) text += `${text && ','}"${key}":${textOf(field)}`;
  }
  return `{${text}}`;
}
