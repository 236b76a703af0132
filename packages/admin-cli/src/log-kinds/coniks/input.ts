// Files that hold a CONIKS directory's messages.
import { QuorateError } from '@quorate/core/errors';
import { describeDocument, parseJson } from '@quorate/host/files';
import { inputName, readInput } from '../../terminal/input.js';

/** Why the text is no message at all, if it is none. */
function mistakeIn(text: string, name: string): string | undefined {
  try {
    const other = describeDocument(parseJson(text, name));
    return other && `${name} is not a CONIKS message: it is ${other}.`;
  } catch (error) {
    return (error as QuorateError).message;
  }
}

/** Lends the text to `use`, whose reader keeps large integers whole but knows nothing of files. */
export async function withMessageIn<T>(
  file: string,
  use: (text: string) => Promise<T> | T,
): Promise<T> {
  const text = await readInput(file);
  try {
    return await use(text);
  } catch (error) {
    const isMalformed = error instanceof QuorateError && error.code === 'message-malformed';
    const mistake = isMalformed && mistakeIn(text, inputName(file));
    throw mistake ? new QuorateError('message-malformed', mistake) : error;
  }
}
