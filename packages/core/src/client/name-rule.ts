// Which new names are allowed: RFC 8265's UsernameCasePreserved, on RFC 8264's IdentifierClass.
import { QuorateError } from '../errors.js';
import { encodeName, nameBytesMax } from './binding.js';

const wideOrNarrow = /[\u3000\uff01-\uffee]/gu;

/** RFC 8264 sections 9.1 and 9.11, and the characters that RFC 5892 section 2.6 lets in. */
const letterOrDigit =
  /[!-~\p{Ll}\p{Lu}\p{Lo}\p{Lm}\p{Nd}\p{Mn}\p{Mc}\u06fd\u06fe\u0f0b\u3007\u00b7\u0375\u05f3\u05f4\u30fb]/u;

/**
 * The invisible characters, the old Hangul jamo, and those that RFC 5892 section 2.6 keeps out. The
 * RFC allows the two invisible joiners beside some letters, which JavaScript has no way to tell.
 */
const excluded =
  /\p{Default_Ignorable_Code_Point}|[\u1100-\u11ff\ua960-\ua97f\ud7b0-\ud7ff\u0640\u07fa\u3031-\u3035\u303b]|\u302e|\u302f/u;

/** RFC 5892 appendix A: each finds a character outside the context that it needs. */
const outOfContext = [
  /(?<!l)\u00b7|\u00b7(?!l)/u,
  /\u0375(?!\p{Script=Greek})/u,
  /(?<!\p{Script=Hebrew})[\u05f3\u05f4]/u,
  /(?<![\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Han}].*)\u30fb(?!.*[\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Han}])/u,
];

const rightToLeftBlocks =
  /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;

const marksWithDirection = /\u0cbf|\u0cc6|\u{11a07}|\u{11a08}|\u{11c3f}/u;
const lettersWithoutDirection = /[\u02b9\u02ba\u02c6-\u02cf\u02ec\u2e2f\ua67f\ua717-\ua71f\ua788]/;

/**
 * A letter for each class that RFC 5893 tells apart: Left, Right, European and Arabic digit, Mark
 * and Neutral. JavaScript lacks that property, but for the allowed characters it goes by block.
 */
function directionOf(character: string): string {
  if (/\p{Mn}/u.test(character)) return marksWithDirection.test(character) ? 'L' : 'M';
  if (lettersWithoutDirection.test(character)) return 'N';
  if (/[0-9\u06f0-\u06f9]/.test(character)) return 'E';
  if (/[\u0660-\u0669\u{10d30}-\u{10d39}\u{10d40}-\u{10d49}]/u.test(character)) return 'A';
  if (rightToLeftBlocks.test(character)) return 'R';
  return /[\p{L}\p{N}\p{Mc}\u0f0b]/u.test(character) ? 'L' : 'N';
}

/** RFC 5893 section 2. Without it, two words could be displayed alike in different orders. */
function hasOneDirection(word: string): boolean {
  const classes = [...word].map(directionOf).join('');
  if (!/[RA]/.test(classes)) return true;
  const mixesDigits = classes.includes('E') && classes.includes('A');
  return (
    classes.startsWith('R') && !classes.includes('L') && /[REA]M*$/.test(classes) && !mixesDigits
  );
}

function codeOf(character: string): string {
  return `U+${(character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0')}`;
}

function isAllowed(character: string): boolean {
  const isPlainForm = character.normalize('NFKC') === character;
  return isPlainForm && letterOrDigit.test(character) && !excluded.test(character);
}

function faultInWord(word: string): string | undefined {
  if (word === '') return 'a space may stand only between two words';
  if (/^[!-~]+$/.test(word)) return undefined;
  const stray = [...word].find((character) => !isAllowed(character));
  if (stray) return `${codeOf(stray)} is invisible, a symbol, or a variant form of a letter`;
  const misplaced = outOfContext.map((pattern) => pattern.exec(word)?.[0]).find(Boolean);
  if (misplaced) return `${codeOf(misplaced)} cannot stand in that place`;
  return hasOneDirection(word) ? undefined : 'a word mixes directions of writing';
}

/** In quotes, and with what cannot be seen written out. */
export function quoteName(name: string): string {
  const unseen = /(?! )[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}]/gu;
  return JSON.stringify(name.replace(unseen, (character) => `<${codeOf(character)}>`));
}

/** The rule's mappings alone. Two spellings of one name come out the same. */
export function mapName(name: string): string {
  return name.replace(wideOrNarrow, (character) => character.normalize('NFKC')).normalize('NFC');
}

/**
 * The one spelling under which a directory takes a new name. Call it on what a person has typed.
 *
 * @throws QuorateError `usage` if no new name may be so.
 */
export function normalizeName(name: string): string {
  // Normalising a long run of accents takes quadratic time, and nothing so long shrinks to a name.
  const mapped = typeof name === 'string' && name.length <= 4 * nameBytesMax ? mapName(name) : '';
  encodeName(mapped);
  const fault = mapped.split(' ').map(faultInWord).find(Boolean);
  if (!fault) return mapped;
  throw new QuorateError('usage', `${quoteName(name)} cannot be a new name: ${fault}.`);
}

/** A directory refuses another spelling and does not mend it, since proofs are about exact bytes. */
export function checkNewName(name: string): void {
  const normal = normalizeName(name);
  if (normal === name) return;
  throw new QuorateError(
    'usage',
    `A new name must be in Unicode's form NFC, without wide or narrow letters. Send ${quoteName(normal)}, as normalizeName gives it.`,
  );
}
