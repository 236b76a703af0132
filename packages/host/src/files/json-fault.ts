// Says where and why a text is not JSON. The text may be a secret, so none of it is quoted.
import { indexKey } from '@quorate/core/json-bounds';
import { parse } from 'lossless-json';

/** lossless-json is slow, and anyone may have sent the text, so it reads no further than this. */
const searchedCharactersMax = 2 ** 20;

/** What people save in place of a document, by how it starts. */
const otherTexts: [start: RegExp, cause: string][] = [
  [
    /^(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)/i,
    'it is an HTML page, such as an error page',
  ],
  [/^</, 'it is XML or HTML'],
  [/^HTTP\/\d/, 'it starts with HTTP headers, as from "curl -i"'],
  [/^error \[[a-z-]+\]: /, 'it is the error message of a command'],
];

/** Slips of the hand or of an editor, by what stands where the parser stopped. */
const slips: [found: RegExp, cause: string][] = [
  [/^$/, 'it ends too early, so it was cut short or lacks a closing bracket or quote'],
  [/^(\/\/|\/\*|#)/, 'JSON allows no comments'],
  [/^[“”„‘’«»]/, 'it has a curly quote, where JSON needs a straight one (")'],
  [/^'/, 'it has a single quote, where JSON needs a double one (")'],
  [/^`/, 'it has a backtick, as around a block of code in Markdown'],
  [/^[\r\n]/, 'a string is not closed on its line'],
  [/^\\/, 'a backslash must be doubled, and may stand only in a string'],
  [/^[\p{C}\p{Z}]/u, 'it has an invisible character, such as a no-break space'],
  [/^(True|False|None|NULL|TRUE|FALSE)\b/, 'JSON spells these words true, false and null'],
];

/** The same, by how the parser's message starts. */
const expectations: [start: RegExp, cause: string][] = [
  [/^Comma/, 'a comma or a closing bracket is missing before this, or the value is misspelt'],
  [/^Colon/, 'a colon is missing'],
  [/^Quoted object key/, "a field's name must be in double quotes"],
  [/^Expected end/, 'more follows after the end of the document'],
  [/^(Object value|Array item)/, 'a value is missing, or is text without double quotes'],
];

interface Stop {
  at: number;
  /** It may quote the text. */
  message: string;
}

/** `JSON.parse` gives a position only for some faults, and which ones depends on Node's version. */
function stopIn(text: string): Stop | undefined {
  // Of the same length, so that every position stays.
  const harmless = text.replace(new RegExp(indexKey, 'g'), (key) => key.replace(/[\d\\]/g, 'x'));
  try {
    // Each repeat of a key is compared with the value that is kept, so a long one must not stay.
    parse(harmless, null, { parseNumber: () => 0, onDuplicateKey: ({ newValue }) => newValue });
    return undefined;
  } catch (error) {
    const { message } = error as Error;
    const position = /at position (\d+)$/.exec(message)?.[1];
    return position === undefined ? undefined : { at: Number(position), message };
  }
}

function causeMatching(causes: [RegExp, string][], text: string): string | undefined {
  return causes.find(([pattern]) => pattern.test(text))?.[1];
}

function otherTextIn(start: string): string | undefined {
  const code = /^(?:<\?xml[^>]*>\s*)?<Error>\s*<Code>(\w{1,40})</.exec(start)?.[1];
  return code ? `it is a bucket's error in XML, ${code}` : causeMatching(otherTexts, start);
}

function faultIn(text: string, { at, message }: Stop): { at: number; cause: string | undefined } {
  const [before, found] = [text.slice(0, at).trimEnd(), text.slice(at, at + 8)];
  if (before.endsWith(',') && /^[\]}]/.test(found)) {
    return { at: before.length - 1, cause: 'JSON allows no trailing comma' };
  }
  const cause =
    otherTextIn(text.slice(0, 256)) ??
    causeMatching(slips, found) ??
    causeMatching(expectations, message);
  return { at, cause };
}

function placeOf(text: string, at: number): string {
  let [line, lineStart] = [1, 0];
  for (const lineEnd of text.slice(0, at).matchAll(/\r\n?|\n/g)) {
    line++;
    lineStart = lineEnd.index + lineEnd[0].length;
  }
  return `line ${line}, column ${at - lineStart + 1}`;
}

/** For a text that a parser has refused: words that can follow the text's name. */
export function describeJsonFault(text: string): string {
  const trimmed = text.trim();
  const searched = trimmed.slice(0, searchedCharactersMax);
  const stop = stopIn(searched);
  // Where the search was cut short, it may have stopped in the middle of a sound value.
  const isFound = stop && (searched === trimmed || stop.at < searched.length - '\\u0000'.length);
  if (!isFound) return 'is not valid JSON';
  const { at, cause } = faultIn(searched, stop);
  const place = placeOf(text, text.length - text.trimStart().length + at);
  return `is not valid JSON (${place})${cause ? `: ${cause}` : ''}`;
}
