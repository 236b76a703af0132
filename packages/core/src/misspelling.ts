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

/** As `maxAge`, `maxAgeSeconds` and `ageMaxMs` have with `maxAgeMs`. */
function hasSameWords(given: string[], known: string[]): boolean {
  if (given.length < 2 || known.length < 2) return false;
  const startsAlike = given[0] === known[0] && given[1] === known[1];
  return startsAlike || given.every((word) => known.includes(word));
}

/** Other case or separators, a letter or two astray, or the same words. */
export function isMisspelling(given: string, known: string): boolean {
  const [givenWords, knownWords] = [wordsOf(given), wordsOf(known)];
  if (hasSameWords(givenWords, knownWords)) return true;
  const [typed, meant] = differenceOf(givenWords.join(''), knownWords.join(''));
  if (meant.length === 2 && typed === `${meant[1]}${meant[0]}`) return true;
  // In a short name, one letter for another usually makes another word, as `seed` is beside `seen`.
  if (known.length < 6 && typed !== '' && meant !== '') return false;
  return Math.max(typed.length, meant.length) <= Math.min(Math.floor(known.length / 4), 2);
}
