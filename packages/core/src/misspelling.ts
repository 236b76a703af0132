// Tells a misspelt name from one that has nothing to do with it.

function wordsOf(name: string): string[] {
  return name.split(/[_\s-]+|(?<=[a-z])(?=[A-Z])/).map((word) => word.toLowerCase());
}

/** What is left of each when their common start and end are taken away. */
function differenceOf(left: string, right: string): [string, string] {
  const shorter = Math.min(left.length, right.length);
  let [start, end] = [0, 0];
  while (start < shorter && left[start] === right[start]) start++;
  while (start + end < shorter && left.at(-1 - end) === right.at(-1 - end)) end++;
  return [left.slice(start, left.length - end), right.slice(start, right.length - end)];
}

/** Other case or separators, a few letters astray, or two of the same words, as in `maxAgeSeconds`. */
export function isMisspelling(given: string, known: string): boolean {
  const [givenWords, knownWords] = [wordsOf(given), wordsOf(known)];
  if (knownWords.filter((word) => givenWords.includes(word)).length >= 2) return true;
  const [typed, meant] = differenceOf(givenWords.join(''), knownWords.join(''));
  const isSwap = meant.length === 2 && typed === `${meant[1]}${meant[0]}`;
  const astrayMax = Math.min(Math.floor(known.length / 4), 2);
  return isSwap || Math.max(typed.length, meant.length) <= astrayMax;
}
