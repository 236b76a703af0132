import { buildDir } from '../support/cli.js';
import { releasedBuildDir } from './release.js';

export const released = releasedBuildDir();
export const main = buildDir;
export const builds = { released, main };
