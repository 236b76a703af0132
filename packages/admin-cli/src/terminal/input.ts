// Arguments that name a file, or standard input as "-".
import { QuorateError } from '@quorate/core/errors';
import { describeDocument, parseJson, readText, readTextFile } from '@quorate/host/files';

export function inputName(file: string): string {
  return file === '-' ? 'standard input' : file;
}

export function readInput(file: string): Promise<string> {
  return file === '-' ? readText(process.stdin, inputName(file)) : readTextFile(file);
}

export async function readJsonInput(file: string): Promise<unknown> {
  return parseJson(await readInput(file), inputName(file));
}

/** The code is the one with which the document's verifier refuses anything else. */
const expectedDocuments = {
  attestation: { title: 'an attestation', field: 'digest', code: 'attestation-malformed' },
  info: { title: "a quorum's /info", field: 'keys', code: 'endorsement-invalid' },
  answer: { title: "a directory's answer", field: 'attestation', code: 'answer-malformed' },
} as const;

/** Names a document that is plainly another one, where its verifier would name a missing field. */
export function refuseOtherDocument(
  json: unknown,
  file: string,
  expected: keyof typeof expectedDocuments,
): void {
  const { title, field, code } = expectedDocuments[expected];

  const other = !(field in Object(json)) && describeDocument(json);
  if (other) throw new QuorateError(code, `${inputName(file)} is not ${title}: it is ${other}.`);
}

export async function readDocument(
  file: string,
  expected: keyof typeof expectedDocuments,
): Promise<unknown> {
  const json = await readJsonInput(file);
  refuseOtherDocument(json, file, expected);
  return json;
}
