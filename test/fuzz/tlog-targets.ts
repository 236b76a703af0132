import { deepStrictEqual, ok } from 'node:assert';
import { checkConsistency, parseAddCheckpoint, parseLogList } from '@quorate/core/tlog';
import { junkLine, verified } from '../../packages/core/test/tlog/support.js';
import { logListOf, TestLog } from '../support/tlog.js';
import type { Target } from './targets.js';

export function tlogTargets(): Record<string, Target> {
  const logs = (['ed25519', 'ml-dsa'] as const).map((type) =>
    new TestLog(`example.org/${type}`, { type }).append(7),
  );
  const notes = logs.map((log) => ({ log, note: log.note(), body: log.request(3) }));
  const list = logListOf(logs);
  return {
    'request to a witness'(mutator) {
      const { log, note, body } = mutator.pick(notes);
      const mutant = mutator.bytes(Buffer.from(body + junkLine('stranger')));
      const { oldSize, proof, checkpoint } = parseAddCheckpoint(mutant);
      const lines = checkpoint.lines.map(({ line }) => line).join('');
      deepStrictEqual(verified(`${checkpoint.text}\n${lines}`, log.vkey), note);
      checkConsistency({ size: oldSize, root: log.rootAt(3) }, checkpoint, proof);
      deepStrictEqual({ oldSize, proof }, { oldSize: 3n, proof: log.proof(3) });
    },
    'list of logs'(mutator) {
      for (const { vkey } of parseLogList(mutator.text(list), 'It')) {
        ok(logs.some((log) => log.vkey === vkey));
      }
    },
  };
}
