import { attempt } from '@quorate/core';
import { repositoryRoot } from '../../scripts/bundle.js';
import { npm } from '../../scripts/cached-folder.js';
import { plexiBinary } from '../interop/tools.js';
import { releasedRoot } from './release.js';

/** Here, because a first build takes longer than any test may. */
export default function setup(): void {
  releasedRoot();
  // Without Rust, the one test that runs it fails with the reason, and the others still run.
  attempt(plexiBinary);
  // An app imports the whole package, with its types, which the bundle for tests lacks.
  npm(repositoryRoot, 'run', 'build');
}
