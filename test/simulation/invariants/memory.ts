// Rule 8. A member keeps its state in private fields, which only the inspector can see.
import { type Runtime, Session } from 'node:inspector';
import { invariant } from '@quorate/core';
import type { Host } from '../world/host.js';
import { demand } from './violation.js';

/** These are the host's, or are what the entries add up to. */
const notCounted = ['environment', '#ledger'];

/** A few times what a member of the largest simulated quorum holds once all is settled. */
const valuesAtRestMax = 1000;

const handOver: { value?: unknown } = {};
Object.assign(globalThis, { quorateHandOver: handOver });

/** A session with the thread's own inspector answers at once. */
function ask<Result>(session: Session, method: string, parameters: object): Result {
  let answer: object | undefined;
  session.post(method, parameters, (_error, result) => {
    answer = result;
  });
  invariant(answer, `the inspector answers ${method}`);
  return answer as Result;
}

function privateFieldsOf(session: Session, instance: object): unknown[] {
  handOver.value = instance;
  const expression = 'quorateHandOver.value';
  const { objectId } = ask<Runtime.EvaluateReturnType>(session, 'Runtime.evaluate', {
    expression,
  }).result;
  const { privateProperties = [] } = ask<{ privateProperties?: Runtime.PropertyDescriptor[] }>(
    session,
    'Runtime.getProperties',
    { objectId, ownProperties: true },
  );
  const held = privateProperties.filter(({ name }) => !notCounted.includes(name));
  ask(session, 'Runtime.callFunctionOn', {
    objectId,
    functionDeclaration: 'function (...fields) { quorateHandOver.value = fields; }',
    arguments: held.map(({ value }) => ({ objectId: value?.objectId })),
  });
  return handOver.value as unknown[];
}

function partsOf(session: Session, value: object): unknown[] {
  if (value instanceof Map) return [...value.keys(), ...value.values()];
  if (value instanceof Set || Array.isArray(value)) return [...value];
  if (ArrayBuffer.isView(value)) return [];
  const visible = Object.entries(value).filter(([name]) => !notCounted.includes(name));
  const hidden = value.constructor === Object ? [] : privateFieldsOf(session, value);
  return [...visible.map(([, part]) => part), ...hidden];
}

/** How many values can be reached from a member, whatever field or collection holds them. */
export function valuesHeldBy(member: object): number {
  const session = new Session();
  session.connect();
  const seen = new Set<object>([member]);
  let values = 0;
  for (const value of seen) {
    for (const part of partsOf(session, value)) {
      values++;
      if (typeof part === 'object' && part !== null) seen.add(part);
    }
  }
  session.disconnect();
  handOver.value = undefined;
  return values;
}

/** Whatever a member has been through, it keeps little of it. */
export function checkMemoryAtRest({ label, memory }: Host): void {
  demand(memory, 9, `${label} stopped`);
  const held = valuesHeldBy(memory);
  demand(held <= valuesAtRestMax, 8, `${label} holds ${held} values after the run has settled`);
}
