import type { AkdConfiguration } from '@quorate/core/akd';
import type { TreeHasher } from '@quorate/core/tree';
import type { Labeler } from '../labels/labeler.js';
import type { StoredTree } from './stored-tree.js';

/** What all readers and writers of one directory in one process share. */
export interface TreeParts {
  configuration: AkdConfiguration;
  hasher: TreeHasher;
  labeler: Labeler;
  tree: StoredTree;
}
