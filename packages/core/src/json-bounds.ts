// A parser's time and memory go with the nesting and the number of values, far more than with length.

export interface JsonBounds {
  depthMax: number;
  valuesMax: number;
  /** The length of all strings together, for a parser that is slow to build them. */
  charactersMax?: number;
}

/** For a file or an answer. Ours nest half as deep, and 64 MiB of them hold fewer values. */
export const documentBounds: JsonBounds = { depthMax: 32, valuesMax: 2_000_000 };

/**
 * Finds a key that is an array index, and the colon after it. lossless-json builds objects
 * key by key, and V8 then gives one with the key "1000" 12 kB.
 */
export const indexKey = /[{,]\s*"(?:\d|\\u003\d){1,10}"\s*:/;

export interface JsonSize {
  /** Those counted until the end, or until a bound was passed. */
  values: number;
  /** The bound that was passed, in words that can follow the text's name. */
  excess?: string;
}

/** Takes one pass and no memory. Whether the text is JSON at all is left to the parser. */
export function measureJson(text: string, bounds: JsonBounds): JsonSize {
  const { depthMax, valuesMax, charactersMax = text.length } = bounds;
  let values = 1;
  let characters = 0;
  let depth = 0;
  let isInString = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (isInString) {
      if (character === '\\') at++;
      else if (character === '"') isInString = false;
      if (isInString && ++characters > charactersMax) {
        return { values, excess: `holds over ${charactersMax} characters in its strings` };
      }
    } else if (character === '"') {
      isInString = true;
    } else if (character === ']' || character === '}') {
      depth--;
    } else if (character === '[' || character === '{' || character === ',') {
      if (character !== ',') depth++;
      if (depth > depthMax) return { values, excess: `is nested over ${depthMax} levels deep` };
      if (++values > valuesMax) return { values, excess: `holds over ${valuesMax} values` };
    }
  }
  return { values };
}
