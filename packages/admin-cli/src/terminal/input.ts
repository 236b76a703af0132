// Arguments that name a file, or standard input as "-".
import { readText, readTextFile } from '@quorate/host/files';

export function inputName(file: string): string {
  return file === '-' ? 'standard input' : file;
}

export function readInput(file: string): Promise<string> {
  return file === '-' ? readText(process.stdin, inputName(file)) : readTextFile(file);
}
