// What a directory needs to keep an akd tree in storage of its own.
export { type TreeHasher, treeHasher } from './hashing.js';
export { emptyTree, insertLeaves, type Leaf, type TreeUpdate } from './insert.js';
export { isPrefix, leafLabel, type NodeLabel, sideAt } from './label.js';
export type { Branch, Children, NodeReader, TreeNode } from './node-store.js';
export type { TreeElement } from './proofs.js';
export { proveMembership, proveNonMembership } from './prove.js';
