import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { repositoryRoot } from '../bundle.js';

/** The first block of code under a heading, such as `## Run a quorum`. */
export function exampleIn(page: string, heading: string): string {
  const text = readFileSync(join(repositoryRoot, page), 'utf8');
  const example = text.split(`\n${heading}\n`)[1]?.match(/```\w+\n(.*?)```/s)?.[1];
  if (!example) throw new Error(`${page} has no example under "${heading}".`);
  return example;
}
