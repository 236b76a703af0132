// Loaded into a node with --import. While a file of the right name lies in the folder named by
// QUORATE_TEST_TROUBLES, the node has that trouble of a machine.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';

const pathOf = (name) => join(process.env.QUORATE_TEST_TROUBLES, name);

async function stallSyncs() {
  const file = await open(process.execPath);
  const handles = Object.getPrototypeOf(file);
  await file.close();
  const { datasync } = handles;
  handles.datasync = async function () {
    while (existsSync(pathOf('stalled-disk'))) await sleep(50);
    return datasync.call(this);
  };
}

function watchClockAndLibraries() {
  const { now } = Date;
  let aheadMs = 0;
  Date.now = () => now() + aheadMs;
  const look = () => {
    const clock = pathOf('clock-ahead-ms');
    aheadMs = existsSync(clock) ? Number(readFileSync(clock, 'utf8')) : 0;
    if (!existsSync(pathOf('throwing-library'))) return;
    rmSync(pathOf('throwing-library'));
    throw new TypeError('a secret that the library was working on');
  };
  setInterval(look, 50).unref();
}

if (isMainThread) {
  await stallSyncs();
  watchClockAndLibraries();
}
